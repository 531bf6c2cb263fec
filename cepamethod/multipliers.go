package cepamethod

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Multipliers are the Lagrange multipliers at Result.X. With each constraint written as
// c(x) ≤ 0 or c(x) = 0, the Lagrangian is f + Σ multiplier·c, and it has the subgradient 0
// at a minimum. So those of bounds and inequalities are never negative, and relaxing a
// constraint to c(x) ≤ δ, or moving it to c(x) = δ, lowers the minimum by about multiplier·δ.
//
// A slice is nil if the problem has no such constraints, or the run has no certificate.
// After an early stop or an error they are only estimates. Those of the bounds of a fixed
// variable are NaN without an exact Grad, since no difference can be taken along it.
type Multipliers struct {
	Lower, Upper             []float64 // for Lower − x and x − Upper
	Inequalities, Equalities []float64 // for A·x − B
	// NonlinearInequalities and NonlinearEqualities are for the constraints' own values.
	NonlinearInequalities, NonlinearEqualities []float64
}

// multipliers returns the multipliers at x. Those of the bounds and linear constraints
// combine their normals so as to cancel the aggregate subgradient ĝ.
func (c *CEPA) multipliers(r *region.Region, x []float64, o oracle.Outcome) Multipliers {
	m := Multipliers{NonlinearInequalities: nilIfEmpty(o.Multipliers[0]), NonlinearEqualities: nilIfEmpty(o.Multipliers[1])}
	rows, bounds := []float64(nil), make([]float64, max(len(c.Lower), len(c.Upper)))
	if !r.Unconstrained() {
		rows, bounds = r.Multipliers(x, o.Minorant.Unconstrained)
	}
	for j := range bounds {
		if lower, upper := r.Bounds(j); lower == upper && o.Inexact {
			bounds[j] = math.NaN()
		}
	}
	for j := range c.Lower {
		m.Lower = append(m.Lower, max(-bounds[j], 0))
	}
	for j := range c.Upper {
		m.Upper = append(m.Upper, max(bounds[j], 0))
	}
	m.Inequalities, rows = c.Inequalities.takeMultipliers(len(x), rows, 1)
	m.Equalities, _ = c.Equalities.takeMultipliers(len(x), rows, 1, -1)
	return m
}

func nilIfEmpty(v []float64) []float64 {
	if len(v) == 0 {
		return nil
	}
	return v
}
