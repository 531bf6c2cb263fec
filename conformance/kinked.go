package conformance

import "math"

// minimaxProblems are linearly constrained problems of Lukšan and Vlček. The optima
// are the published ones.
func minimaxProblems() []ConstrainedProblem {
	const waves, curves = "max(x1² + x2² + x1 x2 − 1, sin x1, −cos x2)", "max(−exp(x1 − x2), sinh(x1 − 1) − 1, −ln x2 − 1)"
	ofWaves := func(x []num) num { return largest(squares(x)+x[0]*x[1]-1, sin(x[0]), -cos(x[1])) }
	ofCurves := func(x []num) num { return largest(-exp(x[0]-x[1]), sinh(x[0]-1)-1, -log(x[1])-1) }
	return []ConstrainedProblem{
		stated(luksanVlcek, "MAD1", waves+" with x1 + x2 ≥ 0.5", point{1, 2}, -0.38965952, ofWaves).rowsAtMost(point{-1, -1, -0.5}),
		stated(luksanVlcek, "MAD2", waves+" with 3 x1 + x2 ≤ −2.5", point{-2, -1}, -0.33035714, ofWaves).rowsAtMost(point{3, 1, -2.5}),
		stated(luksanVlcek, "MAD4", curves+" with x2 − 0.05 x1 ≤ 0.5", point{-1, 0.01}, -0.44891079, ofCurves).rowsAtMost(point{-0.05, 1, 0.5}),
		stated(luksanVlcek, "MAD5", curves+" with x2 − 0.9 x1 ≥ 1", point{-1, 3}, -0.42928061, ofCurves).rowsAtMost(point{0.9, -1, -1}),
		wong2(),
	}
}

func wong2() ConstrainedProblem {
	return stated(luksanVlcek, "Wong2", "a quadratic + 10 max(0, five quadratics) with three linear inequalities",
		point{2, 3, 5, 5, 1, 2, 7, 3, 6, 10}, 24.306209, func(x []num) num {
			a, b := x[0], x[1]
			return a*a + b*b + a*b - 14*a - 16*b + sq(x[2]-10) + 4*sq(x[3]-5) + sq(x[4]-3) + 2*sq(x[5]-1) +
				5*sq(x[6]) + 7*sq(x[7]-11) + 2*sq(x[8]-10) + sq(x[9]-7) + 45 + 10*largest(0,
				3*sq(a-2)+4*sq(b-3)+2*sq(x[2])-7*x[3]-120,
				5*a*a+8*b+sq(x[2]-6)-2*x[3]-40,
				sq(a-8)/2+2*sq(b-4)+3*sq(x[4])-x[5]-30,
				a*a+2*sq(b-2)-2*a*b+14*x[4]-6*x[5],
				6*b-3*a+12*sq(x[8]-8)-7*x[9])
		}).rowsAtMost(
		point{4, 5, 0, 0, 0, 0, -3, 9, 0, 0, 105},
		point{10, -8, 0, 0, 0, 0, -17, 2, 0, 0, 0},
		point{-8, 2, 0, 0, 0, 0, 0, 0, 5, -2, 12},
	).convex()
}

// kinkedConstraints are problems whose minimum is on a kink of a constraint.
func kinkedConstraints() []ConstrainedProblem {
	const (
		rosenAndSuzuki = "J. B. Rosen and S. Suzuki, Construction of nonlinear programming test problems, " +
			"Communications of the ACM 8, 1965, with the constraints joined into one"
		curtisAndOverton = "after F. E. Curtis and M. L. Overton, A sequential quadratic programming algorithm " +
			"for nonconvex, nonsmooth constrained optimization, SIAM Journal on Optimization 22, 2012"
		geometry = "the nearest point of a set, known from its geometry"
	)
	return []ConstrainedProblem{
		stated(rosenAndSuzuki, "RosenSuzukiMax", rosenSuzukiText+" with max("+rosenSuzukiConstraints+") ≤ 0", cycle(4, 0), -44, rosenSuzukiCost).
			atMostZero(func(x []num) num { return largest(rosenSuzuki1(x), rosenSuzuki2(x), rosenSuzuki3(x)) }).convex(),
		stated(curtisAndOverton, "KinkedRosenbrock", "8 |x1² − x2| + (1 − x1)² with max(√2 x1, 2 x2) ≤ 1", point{-1.2, 1}, 1.5-math.Sqrt2,
			func(x []num) num { return 8*abs(aboveParabola(x)) + sq(1-x[0]) }).
			atMostZero(func(x []num) num { return largest(math.Sqrt2*x[0], 2*x[1]) - 1 }),
		stated(geometry, "Diamond", "(x1 − 2)² + (x2 − 0.5)² with |x1| + |x2| = 1", point{-0.2, 0.3}, 1.25,
			func(x []num) num { return sq(x[0]-2) + sq(x[1]-0.5) }).
			zero(func(x []num) num { return abs(x[0]) + abs(x[1]) - 1 }),
		stated(geometry, "ConeTip", "(x1 − 1)² + (x2 + 1)² + (x3 + 2)² with √(x1² + x2²) ≤ x3", point{3, 1, 1}, 6,
			func(x []num) num { return sq(x[0]-1) + sq(x[1]+1) + sq(x[2]+2) }).
			atMostZero(func(x []num) num { return hypot(x[0], x[1]) - x[2] }).convex(),
	}
}
