package conformance

import (
	"math"
	"slices"
	"strconv"
)

const hockAndSchittkowski = "W. Hock and K. Schittkowski, Test Examples for Nonlinear Programming Codes, " +
	"Lecture Notes in Economics and Mathematical Systems 187, Springer, 1981"

// hockSchittkowski returns problems of that collection from their published starts.
// The optima round to the published ones.
func hockSchittkowski() []ConstrainedProblem {
	return slices.Concat(hsLinear(), hsInequalities(), hsEqualities(), hsMixed(), []ConstrainedProblem{hs83(), hs117()})
}

func hs(number int, text string, start point, optimum float64, f formula) ConstrainedProblem {
	p := stated(hockAndSchittkowski, "HS"+strconv.Itoa(number), text, start, optimum, f)
	p.Smooth = true
	return p
}

// hsLinear have only bounds and linear constraints.
func hsLinear() []ConstrainedProblem {
	return []ConstrainedProblem{
		hs(4, "(x1 + 1)³/3 + x2 with x1 ≥ 1, x2 ≥ 0", point{1.125, 0.125}, 8.0/3,
			func(x []num) num { return sq(x[0]+1)*(x[0]+1)/3 + x[1] }).
			bounded(point{1, 0}, nil),
		hs(9, "sin(π x1/12) cos(π x2/16) with 4 x1 = 3 x2", point{0, 0}, -0.5,
			func(x []num) num { return sin(math.Pi*x[0]/12) * cos(math.Pi*x[1]/16) }).
			rowsEqual(point{4, -3, 0}),
		hs(28, "(x1 + x2)² + (x2 + x3)² with x1 + 2 x2 + 3 x3 = 1", point{-4, 1, 1}, 0,
			func(x []num) num { return sq(x[0]+x[1]) + sq(x[1]+x[2]) }).
			rowsEqual(point{1, 2, 3, 1}).convex(),
		hs(35, "9 − 8 x1 − 6 x2 − 4 x3 + 2 x1² + 2 x2² + x3² + 2 x1 (x2 + x3) with x1 + x2 + 2 x3 ≤ 3, x ≥ 0", cycle(3, 0.5), 1.0/9,
			func(x []num) num { return 9 - dot(point{8, 6, 4}, x) + 2*squares(x) - sq(x[2]) + 2*x[0]*(x[1]+x[2]) }).
			rowsAtMost(point{1, 1, 2, 3}).bounded(cycle(3, 0), nil).convex(),
		hs(52, "(4 x1 − x2)² + (x2 + x3 − 2)² + (x4 − 1)² + (x5 − 1)² with x1 = −3 x2, x3 + x4 = 2 x5, x2 = x5", cycle(5, 2), 1859.0/349,
			func(x []num) num { return sq(4*x[0]-x[1]) + sq(x[1]+x[2]-2) + sq(x[3]-1) + sq(x[4]-1) }).
			rowsEqual(point{1, 3, 0, 0, 0, 0}, point{0, 0, 1, 1, -2, 0}, point{0, 1, 0, 0, -1, 0}).convex(),
	}
}

// hsInequalities have nonlinear inequalities, and no equality.
func hsInequalities() []ConstrainedProblem {
	exponentials := func(number int, text string, optimum float64, f formula) ConstrainedProblem {
		return hs(number, text+" with x2 ≥ exp(x1), x3 ≥ exp(x2), 0 ≤ x ≤ (100, 100, 10)", point{0, 1.05, 2.9}, optimum, f).
			atMostZero(func(x []num) num { return exp(x[0]) - x[1] }, func(x []num) num { return exp(x[1]) - x[2] }).
			bounded(cycle(3, 0), point{100, 100, 10}).convex()
	}
	return []ConstrainedProblem{
		hs(10, "x1 − x2 with 3 x1² − 2 x1 x2 + x2² ≤ 1", point{-10, 10}, -1, func(x []num) num { return x[0] - x[1] }).
			atMostZero(func(x []num) num { return 3*sq(x[0]) - 2*x[0]*x[1] + sq(x[1]) - 1 }).convex(),
		hs(11, "(x1 − 5)² + x2² − 25 with x1² ≤ x2", point{4.9, 0.1}, -8.498464223, func(x []num) num { return sq(x[0]-5) + sq(x[1]) - 25 }).
			atMostZero(aboveParabola).convex(),
		hs(12, "x1²/2 + x2² − x1 x2 − 7 x1 − 7 x2 with 4 x1² + x2² ≤ 25", point{0, 0}, -30,
			func(x []num) num { return sq(x[0])/2 + sq(x[1]) - x[0]*x[1] - 7*x[0] - 7*x[1] }).
			atMostZero(func(x []num) num { return 4*sq(x[0]) + sq(x[1]) - 25 }).convex(),
		hs(18, "x1²/100 + x2² with x1 x2 ≥ 25, x·x ≥ 25, (2, 0) ≤ x ≤ 50", point{2, 2}, 5, func(x []num) num { return sq(x[0])/100 + sq(x[1]) }).
			atMostZero(func(x []num) num { return 25 - x[0]*x[1] }, func(x []num) num { return 25 - squares(x) }).
			bounded(point{2, 0}, cycle(2, 50)),
		hs(19, "(x1 − 10)³ + (x2 − 20)³ with (x1 − 5)² + (x2 − 5)² ≥ 100, (x1 − 6)² + (x2 − 5)² ≤ 82.81, (13, 0) ≤ x ≤ 100",
			point{20.1, 5.84}, -6961.81387558, func(x []num) num { return sq(x[0]-10)*(x[0]-10) + sq(x[1]-20)*(x[1]-20) }).
			atMostZero(
				func(x []num) num { return 100 - sq(x[0]-5) - sq(x[1]-5) },
				func(x []num) num { return sq(x[0]-6) + sq(x[1]-5) - 82.81 }).
			bounded(point{13, 0}, cycle(2, 100)),
		hs(22, "(x1 − 2)² + (x2 − 1)² with x1² ≤ x2, x1 + x2 ≤ 2", point{2, 2}, 1, func(x []num) num { return sq(x[0]-2) + sq(x[1]-1) }).
			atMostZero(aboveParabola).rowsAtMost(point{1, 1, 2}).convex(),
		hs(29, "−x1 x2 x3 with x1² + 2 x2² + 4 x3² ≤ 48", cycle(3, 1), -16*math.Sqrt2, func(x []num) num { return -x[0] * x[1] * x[2] }).
			atMostZero(func(x []num) num { return sq(x[0]) + 2*sq(x[1]) + 4*sq(x[2]) - 48 }),
		hs(31, "9 x1² + x2² + 9 x3² with x1 x2 ≥ 1, (−10, 1, −10) ≤ x ≤ (10, 10, 1)", cycle(3, 1), 6,
			func(x []num) num { return 9*sq(x[0]) + sq(x[1]) + 9*sq(x[2]) }).
			atMostZero(func(x []num) num { return 1 - x[0]*x[1] }).bounded(point{-10, 1, -10}, point{10, 10, 1}),
		exponentials(34, "−x1", -math.Log(math.Ln10), func(x []num) num { return -x[0] }),
		hs(43, rosenSuzukiText+" with each of "+rosenSuzukiConstraints+" ≤ 0", cycle(4, 0), -44, rosenSuzukiCost).
			atMostZero(rosenSuzuki1, rosenSuzuki2, rosenSuzuki3).convex(),
		hs(64, "5 x1 + 20 x2 + 10 x3 + 50000/x1 + 72000/x2 + 144000/x3 with 4/x1 + 32/x2 + 120/x3 ≤ 1, x ≥ 1e-5", cycle(3, 1), 6299.842428,
			func(x []num) num { return dot(point{5, 20, 10}, x) + 50000/x[0] + 72000/x[1] + 144000/x[2] }).
			atMostZero(func(x []num) num { return 4/x[0] + 32/x[1] + 120/x[2] - 1 }).bounded(cycle(3, 1e-5), nil),
		hs(65, "(x1 − x2)² + (x1 + x2 − 10)²/9 + (x3 − 5)² with x·x ≤ 48, |x| ≤ (4.5, 4.5, 5)", point{-5, 5, 0}, 0.9535288567,
			func(x []num) num { return sq(x[0]-x[1]) + sq(x[0]+x[1]-10)/9 + sq(x[2]-5) }).
			atMostZero(func(x []num) num { return squares(x) - 48 }).bounded(point{-4.5, -4.5, -5}, point{4.5, 4.5, 5}).convex(),
		exponentials(66, "0.2 x3 − 0.8 x1", 0.5181632741, func(x []num) num { return 0.2*x[2] - 0.8*x[0] }),
	}
}

func aboveParabola(x []num) num { return sq(x[0]) - x[1] }

// hsEqualities have nonlinear equalities, and no inequality but bounds.
func hsEqualities() []ConstrainedProblem {
	return []ConstrainedProblem{
		hs(7, "ln(1 + x1²) − x2 with (1 + x1²)² + x2² = 4", point{2, 2}, -math.Sqrt(3), func(x []num) num { return log(1+sq(x[0])) - x[1] }).
			zero(func(x []num) num { return sq(1+sq(x[0])) + sq(x[1]) - 4 }),
		hs(27, "(x1 − 1)²/100 + (x2 − x1²)² with x1 + x3² = −1", cycle(3, 2), 0.04, func(x []num) num { return sq(x[0]-1)/100 + sq(x[1]-sq(x[0])) }).
			zero(func(x []num) num { return x[0] + sq(x[2]) + 1 }),
		hs(40, "−x1 x2 x3 x4 with x1³ + x2² = 1, x1² x4 = x3, x4² = x2", cycle(4, 0.8), -0.25, func(x []num) num { return -x[0] * x[1] * x[2] * x[3] }).
			zero(
				func(x []num) num { return sq(x[0])*x[0] + sq(x[1]) - 1 },
				func(x []num) num { return sq(x[0])*x[3] - x[2] },
				func(x []num) num { return sq(x[3]) - x[1] }),
		hs(42, "Σ (x_i − i)² with x3² + x4² = 2, x1 = 2", cycle(4, 1), 28-10*math.Sqrt2,
			func(x []num) num { return sq(x[0]-1) + sq(x[1]-2) + sq(x[2]-3) + sq(x[3]-4) }).
			zero(func(x []num) num { return squares(x[2:]) - 2 }).rowsEqual(point{1, 0, 0, 0, 2}),
		hs(60, "(x1 − 1)² + (x1 − x2)² + (x2 − x3)⁴ with x1 (1 + x2²) + x3⁴ = 4 + 3√2, |x| ≤ 10", cycle(3, 2), 0.03256820025,
			func(x []num) num { return sq(x[0]-1) + sq(x[0]-x[1]) + sq(sq(x[1]-x[2])) }).
			zero(func(x []num) num { return x[0]*(1+sq(x[1])) + sq(sq(x[2])) - 4 - 3*math.Sqrt2 }).bounded(cycle(3, -10), cycle(3, 10)),
		hs(63, "1000 − x·x − x2² − x1 (x2 + x3) with x·x = 25, 8 x1 + 14 x2 + 7 x3 = 56, x ≥ 0", cycle(3, 2), 961.7151721,
			func(x []num) num { return 1000 - squares(x) - sq(x[1]) - x[0]*(x[1]+x[2]) }).
			zero(func(x []num) num { return squares(x) - 25 }).rowsEqual(point{8, 14, 7, 56}).bounded(cycle(3, 0), nil),
		hs(77, "(x1 − 1)² + (x1 − x2)² + (x3 − 1)² + (x4 − 1)⁴ + (x5 − 1)⁶ with x1² x4 + sin(x4 − x5) = 2√2, x2 + x3⁴ x4² = 8 + √2",
			cycle(5, 2), 0.24150513,
			func(x []num) num {
				return sq(x[0]-1) + sq(x[0]-x[1]) + sq(x[2]-1) + sq(sq(x[3]-1)) + sq(sq(x[4]-1)*(x[4]-1))
			}).
			zero(
				func(x []num) num { return sq(x[0])*x[3] + sin(x[3]-x[4]) - 2*math.Sqrt2 },
				func(x []num) num { return x[1] + sq(sq(x[2])*x[3]) - 8 - math.Sqrt2 }),
		hs(79, "(x1 − 1)² + (x1 − x2)² + (x2 − x3)² + (x3 − x4)⁴ + (x4 − x5)⁴ with x1 + x2² + x3³ = 2 + 3√2, x2 − x3² + x4 = 2√2 − 2, x1 x5 = 2",
			cycle(5, 2), 0.0787768209,
			func(x []num) num {
				return sq(x[0]-1) + sq(x[0]-x[1]) + sq(x[1]-x[2]) + sq(sq(x[2]-x[3])) + sq(sq(x[3]-x[4]))
			}).
			zero(
				func(x []num) num { return x[0] + sq(x[1]) + sq(x[2])*x[2] - 2 - 3*math.Sqrt2 },
				func(x []num) num { return x[1] - sq(x[2]) + x[3] + 2 - 2*math.Sqrt2 },
				func(x []num) num { return x[0]*x[4] - 2 }),
	}
}

// hsMixed have nonlinear inequalities beside equalities.
func hsMixed() []ConstrainedProblem {
	return []ConstrainedProblem{
		hs(14, "(x1 − 2)² + (x2 − 1)² with x1²/4 + x2² ≤ 1, x1 − 2 x2 = −1", point{2, 2}, 9-2.875*math.Sqrt(7),
			func(x []num) num { return sq(x[0]-2) + sq(x[1]-1) }).
			atMostZero(func(x []num) num { return sq(x[0])/4 + sq(x[1]) - 1 }).rowsEqual(point{1, -2, -1}).convex(),
		hs(32, "(x1 + 3 x2 + x3)² + 4 (x1 − x2)² with x1³ + 3 ≤ 6 x2 + 4 x3, Σ x_i = 1, x ≥ 0", point{0.1, 0.7, 0.2}, 1,
			func(x []num) num { return sq(x[0]+3*x[1]+x[2]) + 4*sq(x[0]-x[1]) }).
			atMostZero(func(x []num) num { return sq(x[0])*x[0] + 3 - 6*x[1] - 4*x[2] }).rowsEqual(cycle(4, 1)).bounded(cycle(3, 0), nil),
		hs(71, "x1 x4 (x1 + x2 + x3) + x3 with x1 x2 x3 x4 ≥ 25, x·x = 40, 1 ≤ x ≤ 5", point{1, 5, 5, 1}, 17.0140173,
			func(x []num) num { return x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2] }).
			atMostZero(func(x []num) num { return 25 - x[0]*x[1]*x[2]*x[3] }).zero(func(x []num) num { return squares(x) - 40 }).
			bounded(cycle(4, 1), cycle(4, 5)),
		hs(73, "(24.55, 26.75, 39, 40.5)·x with (12, 11.9, 41.8, 52.1)·x ≥ 21 + 1.645 √(0.28 x1² + 0.19 x2² + 20.5 x3² + 0.62 x4²), "+
			"(2.3, 5.6, 11.1, 1.3)·x ≥ 5, Σ x_i = 1, x ≥ 0", cycle(4, 1), 29.894378,
			func(x []num) num { return dot(point{24.55, 26.75, 39, 40.5}, x) }).
			atMostZero(func(x []num) num {
				var deviation num
				for j, variance := range (point{0.28, 0.19, 20.5, 0.62}) {
					deviation = hypot(deviation, re(math.Sqrt(variance))*x[j])
				}
				return 21 + 1.645*deviation - dot(point{12, 11.9, 41.8, 52.1}, x)
			}).
			rowsAtMost(point{-2.3, -5.6, -11.1, -1.3, -5}).rowsEqual(cycle(5, 1)).bounded(cycle(4, 0), nil).convex(),
	}
}

func hs83() ConstrainedProblem {
	lower := point{78, 33, 27, 27, 27}
	p := hs(83, "5.3578547 x3² + 0.8356891 x1 x5 + 37.293239 x1 − 40792.141 with three quadratics in ranges, "+
		"(78, 33, 27, 27, 27) ≤ x ≤ (102, 45, 45, 45, 45)", slices.Clone(lower), -30665.53867,
		func(x []num) num { return 5.3578547*sq(x[2]) + 0.8356891*x[0]*x[4] + 37.293239*x[0] - 40792.141 }).
		bounded(lower, point{102, 45, 45, 45, 45})
	between := func(low, high num, c formula) {
		p = p.atMostZero(func(x []num) num { return low - c(x) }, func(x []num) num { return c(x) - high })
	}
	between(0, 92, func(x []num) num { return 85.334407 + 0.0056858*x[1]*x[4] + 0.0006262*x[0]*x[3] - 0.0022053*x[2]*x[4] })
	between(90, 110, func(x []num) num { return 80.51249 + 0.0071317*x[1]*x[4] + 0.0029955*x[0]*x[1] + 0.0021813*sq(x[2]) })
	between(20, 25, func(x []num) num { return 9.300961 + 0.0047026*x[2]*x[4] + 0.0012547*x[0]*x[2] + 0.0019085*x[2]*x[3] })
	return p
}

// hs117 is the dual of Colville's problem, with the constraints that ShellDual has as penalties.
func hs117() ConstrainedProblem {
	const duals = len(colvilleA)
	start := cycle(duals+len(colvilleC), 0.001)
	start[6] = 60
	p := hs(117, "2 Σ d_j y_j³ + y·C y − b·z with (Aᵀz − 2 C y − e)_j ≤ 3 d_j y_j², x = (z, y) ≥ 0", start, -colvilleOptimum,
		func(x []num) num {
			cubic, quadratic := colvilleTerms(x[duals:])
			return 2*cubic + quadratic - dot(colvilleB, x)
		}).bounded(cycle(len(start), 0), nil)
	for j := range colvilleC {
		p = p.atMostZero(func(x []num) num { return shellExcess(j, x[duals:], x[:duals]) })
	}
	return p
}
