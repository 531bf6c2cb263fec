package cepamethod

import (
	"errors"
	"fmt"

	"example.com/cepa/cepamethod/internal/solver"
)

// Snapshot is what a run has learned of its function: its subgradients, the quasi-Newton
// metric and the scales of the variables. It never changes, and so any number of runs may
// start from it, also at once. It holds as much memory as the run did, which a later run's
// MaxMemory does not count.
//
// Its subgradients only guide the search. The stopping test and the certificate use only the
// run's own calls, so a snapshot of another function costs calls, but does not change the
// answer. A run without nonlinear constraints gives the snapshot up once it has taken twice the
// steps of the longest run that led to it. Feasibility cuts are not kept. If MaxMemory gives a
// model of another size, the snapshot is not used.
type Snapshot struct{ learned *solver.Snapshot }

// Snapshot returns what the last run learned. It is nil unless KeepSnapshot was set and
// the run could begin.
func (c *CEPA) Snapshot() *Snapshot { return c.kept }

// Nearby returns the snapshot without its subgradients, for a function that is like the
// earlier one but not the same, as along a path of weights. It returns nil for nil.
func (s *Snapshot) Nearby() *Snapshot {
	if s == nil || s.learned == nil {
		return nil
	}
	return &Snapshot{s.learned.Nearby()}
}

// MarshalJSON always returns an error. A snapshot lives only in memory, and encoding/json
// would otherwise write it as {}. The receiver is a value so that a copy is refused too.
func (Snapshot) MarshalJSON() ([]byte, error) {
	return nil, errors.New("cepamethod: a Snapshot cannot be encoded")
}

// open returns the contents for a run of n variables, or nil if there are none.
func (s *Snapshot) open(n int) (*solver.Snapshot, error) {
	if s == nil || s.learned == nil {
		return nil, nil
	}
	if had := s.learned.Variables(); had != n {
		return nil, fmt.Errorf("%w: WarmStart is from a run of %d variables, but there are %d", ErrInvalid, had, n)
	}
	return s.learned, nil
}
