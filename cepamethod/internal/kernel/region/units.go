package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Spans returns the distance between each variable's bounds, or 0 if that is not finite.
func (r *Region) Spans() []float64 {
	spans := make([]float64, r.n)
	for j, lower := range r.lower {
		if span := r.upper[j] - lower; dense.Finite(span) {
			spans[j] = span
		}
	}
	return spans
}

// Enter projects x onto the region, and reports whether it found a feasible point. It first
// tries units of 1 if the geometric scaling is within the given factor of 1, and otherwise it
// first tries that scaling. It returns the units that it used.
func (r *Region) Enter(x []float64, factor float64) (units []float64, ok bool) {
	start := slices.Clone(x)
	if r.Rows() == 0 {
		return r.units, r.Project(x)
	}
	ones, balanced := r.units, r.geometricScaling(x)
	tries := [][]float64{balanced, ones}
	if floats.Max(balanced) < factor && floats.Min(balanced) > 1/factor {
		tries = [][]float64{ones, balanced}
	}
	for _, units := range tries {
		r.setFeasibilityUnits(units)
		if copy(x, start); !r.Project(x) {
			continue
		}
		// Units of 1 may make the feasibility tolerance of the rows far too loose.
		if r.setFeasibilityUnits(balanced); r.Project(x) {
			r.SetUnits(units)
			return units, true
		}
	}
	return nil, false
}

// geometricScaling returns units u for which the terms |aₖⱼ|uⱼ of each row are about equal,
// and about |rhsₖ| if x violates the row. It is the geometric scaling of linear programming,
// and is equivariant under a rescaling of the variables.
func (r *Region) geometricScaling(x []float64) []float64 {
	const sweeps = 20 // Each propagates a variable's scale through one more row.
	x = slices.Clone(x)
	r.Clip(x)
	logs, rowLogs, counts := make([]float64, r.n), make([]float64, r.Rows()), make([]float64, r.n)
	coefficients, logRHS := r.logarithms(x)
	for range sweeps {
		for row := range rowLogs {
			rowLogs[row] = meanLogTerm(coefficients.Row(row), logs, logRHS[row])
		}
		fitLogUnits(logs, counts, &coefficients, rowLogs, x)
	}
	for j, u := range logs {
		logs[j] = dense.PowerOfTwo(math.Exp(u))
	}
	return logs
}

// logarithms returns ln|aₖⱼ| and ln|rhsₖ|. The latter is −∞ for a row that x satisfies, whose
// right-hand side may be a huge number that means no limit.
func (r *Region) logarithms(x []float64) (coefficients dense.Rows, logRHS []float64) {
	coefficients, logRHS = r.rows.Clone(), make([]float64, r.Rows())
	for row := range r.Rows() {
		for j, a := range r.rows.Row(row) {
			coefficients.Row(row)[j] = math.Log(math.Abs(a))
		}
		if logRHS[row] = math.Inf(-1); r.Slack(2*r.n+row, x) < 0 {
			logRHS[row] = math.Log(math.Abs(r.rhs[row]))
		}
	}
	return coefficients, logRHS
}

// meanLogTerm returns the mean of ln|aⱼ| + ln uⱼ over the nonzero coefficients of a row,
// averaged with ln|rhs| if that is finite. Its arguments are the logarithms.
func meanLogTerm(coefficients, logs []float64, logRHS float64) float64 {
	var sum, count float64
	for j, a := range coefficients {
		if dense.Finite(a) {
			sum, count = sum+a+logs[j], count+1
		}
	}
	if dense.Finite(logRHS) {
		return (sum/count + logRHS) / 2
	}
	return sum / count
}

// fitLogUnits sets each ln uⱼ to the mean of ln|xⱼ| and of rowLogsₖ − ln|aₖⱼ| for each row k,
// leaving out the zeros among xⱼ and aₖⱼ. The slice counts is work space.
func fitLogUnits(logs, counts []float64, coefficients *dense.Rows, rowLogs, x []float64) {
	for j, v := range x {
		if logs[j], counts[j] = 0, 0; v != 0 {
			logs[j], counts[j] = math.Log(math.Abs(v)), 1
		}
	}
	for row, rowLog := range rowLogs {
		for j, a := range coefficients.Row(row) {
			if dense.Finite(a) {
				logs[j], counts[j] = logs[j]+rowLog-a, counts[j]+1
			}
		}
	}
	for j, count := range counts {
		logs[j] /= max(count, 1)
	}
}
