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
// first tries that scaling. It returns the units that it used. Rows that miss each other by
// no more than the error of their data are moved to meet.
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
		r.SetFeasibilityUnits(units)
		if copy(x, start); !r.Project(x) {
			continue
		}
		// Units of 1 may make the feasibility tolerance of the rows far too loose.
		if r.SetFeasibilityUnits(balanced); r.Project(x) {
			r.SetUnits(units)
			return units, true
		}
	}
	copy(x, start)
	return balanced, r.reconcile(x, balanced)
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
			rowLogs[row] = meanLogTerm(coefficients[row], logs, logRHS[row])
		}
		fitLogUnits(logs, counts, coefficients, rowLogs, x)
	}
	for j, u := range logs {
		logs[j] = dense.PowerOfTwo(math.Exp(u))
	}
	return logs
}

// logCoefficient is ln|aⱼ| for a coefficient of a row that is not zero.
type logCoefficient struct {
	j   int
	log float64
}

// logarithms returns ln|aₖⱼ| and ln|rhsₖ|. The latter is −∞ for a row that x satisfies, whose
// right-hand side may be a huge number that means no limit.
func (r *Region) logarithms(x []float64) (coefficients [][]logCoefficient, logRHS []float64) {
	coefficients, logRHS = make([][]logCoefficient, r.Rows()), make([]float64, r.Rows())
	for row, a := range r.rows {
		coefficients[row] = make([]logCoefficient, 0, len(a.Values()))
		for j, value := range a.All {
			coefficients[row] = append(coefficients[row], logCoefficient{j, math.Log(math.Abs(value))})
		}
		if logRHS[row] = math.Inf(-1); r.Slack(2*r.n+row, x) < 0 {
			logRHS[row] = math.Log(math.Abs(r.rhs[row]))
		}
	}
	return coefficients, logRHS
}

// meanLogTerm returns the mean of ln|aⱼ| + ln uⱼ over the nonzero coefficients of a row,
// averaged with ln|rhs| if that is finite. Its arguments are the logarithms.
func meanLogTerm(coefficients []logCoefficient, logs []float64, logRHS float64) float64 {
	sum, count := 0.0, float64(len(coefficients))
	for _, a := range coefficients {
		sum = sum + a.log + logs[a.j]
	}
	if dense.Finite(logRHS) {
		return (sum/count + logRHS) / 2
	}
	return sum / count
}

// fitLogUnits sets each ln uⱼ to the mean of ln|xⱼ| and of rowLogsₖ − ln|aₖⱼ| for each row k,
// leaving out the zeros among xⱼ and aₖⱼ. The slice counts is work space.
func fitLogUnits(logs, counts []float64, coefficients [][]logCoefficient, rowLogs, x []float64) {
	for j, v := range x {
		if logs[j], counts[j] = 0, 0; v != 0 {
			logs[j], counts[j] = math.Log(math.Abs(v)), 1
		}
	}
	for row, rowLog := range rowLogs {
		for _, a := range coefficients[row] {
			logs[a.j], counts[a.j] = logs[a.j]+rowLog-a.log, counts[a.j]+1
		}
	}
	for j, count := range counts {
		logs[j] /= max(count, 1)
	}
}
