package adapters

import "fmt"

// The limits on counts that size an allocation. Beyond them a mistaken count would end the
// process for lack of memory, where it should get an error. The godoc states each.
const (
	mostBlocks    = 10_000_000    // each costs a subproblem in every pass
	mostVariables = 10_000_000    // ten times the largest problems measured; multipliers count too
	mostWorkers   = 100_000       // each is a goroutine, with its stack
	mostResiduals = 100_000_000   // 800 MB a vector
	mostJacobian  = 1_000_000_000 // elements of a dense matrix, 8 GB
)

// atMost returns an error that names the field if its count is past the limit.
func atMost(field string, count, limit int) error {
	if count > limit {
		return fmt.Errorf("%w: %s is %d, and the limit is %d", ErrInvalid, field, count, limit)
	}
	return nil
}
