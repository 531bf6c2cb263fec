package conformance

// The problems here rest on small tables from the collection TEST19, which goes
// with Lukšan and Vlček's report. Shor's is from N. Z. Shor, Minimization Methods
// for Non-Differentiable Functions, Springer, 1985. Colville's is from A. R.
// Colville, A comparative study on nonlinear programming codes, IBM, 1968.

func shor() Problem {
	weights := []float64{1, 5, 10, 2, 4, 3, 1.7, 2.5, 6, 3.5}
	centres := [][5]float64{
		{0, 0, 0, 0, 0}, {2, 1, 1, 1, 3}, {1, 2, 1, 1, 2}, {1, 4, 1, 2, 2}, {3, 2, 1, 0, 1},
		{0, 2, 1, 0, 1}, {1, 1, 1, 1, 1}, {1, 0, 1, 2, 1}, {0, 0, 2, 1, 0}, {1, 1, 2, 0, 0},
	}
	return Problem{
		Name: "Shor", Formula: "max_i b_i ‖x − a_i‖², for ten weighted centres", Convex: true,
		Start: []float64{0, 0, 0, 0, 1}, Optimum: 22.6001620957709,
	}.fromFormula(func(x []num) (f num) {
		for i, centre := range centres {
			var distance num
			for j, a := range centre {
				distance += sq(x[j] - re(a))
			}
			f = largest(f, re(weights[i])*distance)
		}
		return f
	})
}

var (
	colvilleA = [10][5]float64{
		{-16, 2, 0, 1, 0}, {0, -2, 0, 4, 2}, {-3.5, 0, 2, 0, 0}, {0, -2, 0, -4, -1}, {0, -9, -2, 1, -2.8},
		{2, 0, -4, 0, 0}, {-1, -1, -1, -1, -1}, {-1, -2, -3, -2, -1}, {1, 2, 3, 4, 5}, {1, 1, 1, 1, 1},
	}
	colvilleB = []float64{-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1}
	colvilleC = [5][5]float64{
		{30, -20, -10, 32, -10}, {-20, 39, -6, -31, 32}, {-10, -6, 10, -6, -10}, {32, -31, -6, 39, -20}, {-10, 32, -10, -20, 30},
	}
	colvilleD = []float64{4, 8, 10, 6, 2}
	colvilleE = []float64{-15, -27, -36, -18, -12}
)

const colvilleOptimum = -32.3486789657227

// colvilleTerms returns Σ d_j y_j³ and y·C y.
func colvilleTerms(y []num) (cubic, quadratic num) {
	for j, v := range y {
		cubic += re(colvilleD[j]) * v * v * v
		quadratic += v * dot(colvilleC[j][:], y)
	}
	return cubic, quadratic
}

func colville1() Problem {
	return Problem{
		Name: "Colville1", Formula: "Σ (d_j x_j³ + e_j x_j) + x·C x + 50 max(0, max_i (b − A x)_i)", Local: true,
		Start: []float64{0, 0, 0, 0, 1}, Optimum: colvilleOptimum,
	}.fromFormula(func(x []num) num {
		var worst num
		for i, b := range colvilleB {
			worst = largest(worst, re(b)-dot(colvilleA[i][:], x))
		}
		cubic, quadratic := colvilleTerms(x)
		return cubic + dot(colvilleE, x) + quadratic + 50*worst
	})
}

// shellExcess is constraint j of the dual of Colville's problem.
func shellExcess(j int, y, z []num) num {
	excess := -2*dot(colvilleC[j][:], y) - re(colvilleE[j]) - 3*re(colvilleD[j])*y[j]*y[j]
	for i, row := range colvilleA {
		excess += re(row[j]) * z[i]
	}
	return excess
}

func shellDual() Problem {
	start := cycle(15, 1e-4)
	start[11] = 60
	return Problem{
		Name: "ShellDual", Start: start, Optimum: -colvilleOptimum,
		Formula: "2 |Σ d_j y_j³| + y·C y − b·z + 100 Σ max(0, (Aᵀz − 2 C y − e)_j − 3 d_j y_j²) + 100 Σ max(0, −x_i), x = (y, z)",
	}.fromFormula(func(x []num) num {
		y, z := x[:5], x[5:]
		var violation num
		for j := range y {
			violation += largest(0, shellExcess(j, y, z))
		}
		for _, v := range x {
			violation += largest(0, -v)
		}
		cubic, quadratic := colvilleTerms(y)
		return 2*abs(cubic) + quadratic - dot(colvilleB, z) + 100*violation
	})
}

func steiner2() Problem {
	const points = 6
	// The last site is the far end of the chain. The near end is the origin.
	sites := [points + 1][2]float64{{0, 2}, {2, 3}, {3, -1}, {4, -0.5}, {5, 2}, {6, 2}, {5.5, -1}}
	ties, links := []num{2, 1, 1, 5, 1, 1}, []num{1, 1, 1, 2, 3, 2, 1}
	start := make([]float64, 2*points)
	for axis := range 2 {
		previous := 0.0
		for j := range points {
			previous = (previous + sites[j][axis] + sites[j+1][axis]) / 3
			start[axis*points+j] = previous
		}
	}
	return Problem{
		Name: "Steiner2", Formula: "Σ p_j ‖z_j − a_j‖ + Σ q_j ‖z_j − z_{j−1}‖, z_j = (x_j, x_{j+6}), with z_0 and z_7 fixed",
		Convex: true, Start: start, Optimum: 16.703837553679,
	}.fromFormula(func(x []num) (f num) {
		var u, v num
		for j := range points {
			f += links[j] * hypot(x[j]-u, x[points+j]-v)
			u, v = x[j], x[points+j]
			f += ties[j] * hypot(u-re(sites[j][0]), v-re(sites[j][1]))
		}
		return f + links[points]*hypot(u-re(sites[points][0]), v-re(sites[points][1]))
	})
}
