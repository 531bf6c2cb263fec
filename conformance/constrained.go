package conformance

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// ConstrainedProblem is a Problem whose Optimum is its least value under constraints.
// Its Formula, Convex and Smooth cover them too, and its Start need not meet them.
type ConstrainedProblem struct {
	Problem

	Lower, Upper                         []float64         // as in cepamethod.CEPA
	LinearInequalities, LinearEqualities cepamethod.Linear // A·x ≤ B, and A·x = B
	Inequalities, Equalities             []adapters.Oracle // each is to be ≤ 0, and 0
}

// Constrained returns problems with bounds, linear and nonlinear constraints: smooth
// ones of Hock and Schittkowski, minimax ones of Lukšan and Vlček, some with kinked
// constraints, and fits with a planted optimum. They have 2 to 20 variables.
func Constrained() []ConstrainedProblem {
	return slices.Concat(hockSchittkowski(), minimaxProblems(), kinkedConstraints(), plantedConstrained(5, 1), plantedConstrained(20, 1))
}

// Minimize solves the problem from its Start by adapters.Constrained, and so needs
// Grad. If the method is nil or a *cepamethod.CEPA, the problem's bounds and linear
// constraints replace its own. Any other method gets them as terms of the penalty.
func (p ConstrainedProblem) Minimize(ctx context.Context, settings *optimize.Settings, method optimize.Method) (*adapters.ConstrainedResult, error) {
	if method == nil {
		method = &cepamethod.CEPA{}
	}
	inequalities, equalities := p.Inequalities, p.Equalities
	if c, ok := method.(*cepamethod.CEPA); ok {
		c.Lower, c.Upper, c.Inequalities, c.Equalities = p.Lower, p.Upper, p.LinearInequalities, p.LinearEqualities
	} else {
		inequalities, equalities = p.all()
	}
	terms := func(oracles []adapters.Oracle) (terms []adapters.Term) {
		for _, oracle := range oracles {
			terms = append(terms, adapters.Func(len(p.Start), oracle))
		}
		return terms
	}
	model := adapters.Constrained{Inequalities: terms(inequalities), Equalities: terms(equalities)}
	if p.Func != nil && p.Grad != nil { // Otherwise the zero Term gives adapters.ErrInvalid.
		model.Objective = adapters.Func(len(p.Start), p.oracle)
	}
	return model.Minimize(ctx, slices.Clone(p.Start), settings, method)
}

// Violation returns the largest violation of a bound or a constraint at x, in that
// constraint's own units. It is 0 if x is feasible, and NaN if a constraint is.
func (p ConstrainedProblem) Violation(x []float64) (most float64) {
	inequalities, equalities := p.all()
	for _, c := range inequalities {
		most = max(most, c(make([]float64, len(x)), x))
	}
	for _, c := range equalities {
		most = max(most, math.Abs(c(make([]float64, len(x)), x)))
	}
	return most
}

// all returns every bound and constraint as an oracle.
func (p ConstrainedProblem) all() (inequalities, equalities []adapters.Oracle) {
	return slices.Concat(p.Inequalities, rowOracles(p.LinearInequalities), boundOracles(p.Lower, -1), boundOracles(p.Upper, 1)),
		slices.Concat(p.Equalities, rowOracles(p.LinearEqualities))
}

func rowOracles(l cepamethod.Linear) (oracles []adapters.Oracle) {
	for i, b := range l.B {
		a := mat.Row(nil, i, l.A)
		oracles = append(oracles, func(grad, x []float64) float64 {
			copy(grad, a)
			return inner(a, x) - b
		})
	}
	return oracles
}

// boundOracles returns sign·(x_j − bound_j) for each bound that is finite.
func boundOracles(bounds []float64, sign float64) (oracles []adapters.Oracle) {
	for j, bound := range bounds {
		if !math.IsInf(bound, 0) {
			oracles = append(oracles, func(grad, x []float64) float64 {
				grad[j] = sign
				return sign * (x[j] - bound)
			})
		}
	}
	return oracles
}

// point is a start, a bound, or a row's coefficients followed by its limit.
type point = []float64

// stated begins a problem that is given by formulas. The methods below add to it.
func stated(source, name, text string, start point, optimum float64, f formula) ConstrainedProblem {
	return ConstrainedProblem{Problem: Problem{Name: name, Formula: text, Source: source, Start: start, Optimum: optimum}.fromFormula(f)}
}

func (p ConstrainedProblem) convex() ConstrainedProblem {
	p.Convex = true
	return p
}

func (p ConstrainedProblem) bounded(lower, upper point) ConstrainedProblem {
	p.Lower, p.Upper = lower, upper
	return p
}

func (p ConstrainedProblem) rowsAtMost(rows ...point) ConstrainedProblem {
	p.LinearInequalities = linear(rows)
	return p
}

func (p ConstrainedProblem) rowsEqual(rows ...point) ConstrainedProblem {
	p.LinearEqualities = linear(rows)
	return p
}

func (p ConstrainedProblem) atMostZero(constraints ...formula) ConstrainedProblem {
	for _, c := range constraints {
		p.Inequalities = append(p.Inequalities, c.oracle())
	}
	return p
}

func (p ConstrainedProblem) zero(constraints ...formula) ConstrainedProblem {
	for _, c := range constraints {
		p.Equalities = append(p.Equalities, c.oracle())
	}
	return p
}

func linear(rows []point) cepamethod.Linear {
	n := len(rows[0]) - 1
	a, b := mat.NewDense(len(rows), n, nil), make([]float64, len(rows))
	for i, row := range rows {
		a.SetRow(i, row[:n])
		b[i] = row[n]
	}
	return cepamethod.Linear{A: a, B: b}
}
