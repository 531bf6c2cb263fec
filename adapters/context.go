package adapters

import (
	"context"

	"gonum.org/v1/gonum/optimize"
)

// WithContext returns p with a Status that also ends the run, after the
// evaluation under way, once ctx is done. optimize.Minimize then returns the best
// point so far with the context's cause as the error, or a nil Result if ctx was
// done before the run began. No Recorder is shown that point: see [History.Finish].
func WithContext(ctx context.Context, p optimize.Problem) optimize.Problem {
	own := p.Status
	p.Status = func() (optimize.Status, error) {
		if err := context.Cause(ctx); err != nil {
			return optimize.Failure, err
		}
		if own != nil {
			return own()
		}
		return optimize.NotTerminated, nil
	}
	return p
}
