package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/conformance"
)

// constrainedBudget limits a constrained run, as conformance.Comparison does the others.
const constrainedBudget = 20_000

// verdict is how a constrained run ended.
type verdict string

const (
	clean    verdict = "solved"          // at the minimum, and the method says so
	unsure   verdict = "solved, unaware" // at the minimum, with an error or at the limit
	falseEnd verdict = "false end"       // elsewhere, though the method claims a minimum
	failed   verdict = "failed"          // elsewhere, and the method says so
)

// constrainedRun is one method's run on one problem.
type constrainedRun struct {
	problem, method       string
	variables, points     int
	value, gap, violation float64
	verdict               verdict
	status                optimize.Status
	err                   error
}

func (r constrainedRun) solved() bool { return r.verdict == clean || r.verdict == unsure }

// constrainedResults have a group for each problem, with a run of each method.
type constrainedResults [][]constrainedRun

// compareConstrained runs the comparison's methods, to its tolerance, on these problems.
func compareConstrained(c conformance.Comparison, set constrainedProblems) constrainedResults {
	all := make(constrainedResults, len(set))
	for i, p := range set {
		for k, m := range c.Methods {
			c.Progress(i*len(c.Methods)+k, len(set)*len(c.Methods), p.Name, m.Name)
			all[i] = append(all[i], measure(p, m, c.Tolerance))
		}
	}
	return all
}

func measure(p conformance.ConstrainedProblem, m conformance.Contender, tolerance float64) constrainedRun {
	seen := points{}
	result, err := seen.watch(p).Minimize(context.Background(), &optimize.Settings{FuncEvaluations: constrainedBudget}, m.New())
	r := constrainedRun{
		problem: p.Name, method: m.Name, variables: len(p.Start), points: len(seen),
		value: math.NaN(), violation: math.NaN(), status: optimize.Failure, err: err,
	}
	if result != nil {
		r.value, r.violation, r.status = p.Func(result.X), p.Violation(result.X), result.Status
	}
	r.gap = p.Gap(r.value)
	r.verdict = judge(p.Solved(r.value, tolerance) && r.violation <= tolerance, err == nil && !r.status.Early())
	return r
}

func judge(solved, claimed bool) verdict {
	switch {
	case solved && claimed:
		return clean
	case solved:
		return unsure
	case claimed:
		return falseEnd
	}
	return failed
}

// points are the distinct points at which anything of a problem was evaluated.
type points map[string]bool

// watch returns the problem with functions that add their arguments to the points.
func (seen points) watch(p conformance.ConstrainedProblem) conformance.ConstrainedProblem {
	visit := func(x []float64) { seen[fmt.Sprintf("%x", x)] = true }
	watched := p
	watched.Func = func(x []float64) float64 {
		visit(x)
		return p.Func(x)
	}
	watched.Grad = func(grad, x []float64) {
		visit(x)
		p.Grad(grad, x)
	}
	each := func(oracles []adapters.Oracle) []adapters.Oracle {
		oracles = slices.Clone(oracles)
		for i, oracle := range oracles {
			oracles[i] = func(grad, x []float64) float64 {
				visit(x)
				return oracle(grad, x)
			}
		}
		return oracles
	}
	watched.Inequalities, watched.Equalities = each(p.Inequalities), each(p.Equalities)
	return watched
}

// runs returns a heading and a line for each run. Raw lines are for programs to read.
func (all constrainedResults) runs(raw bool) [][]string {
	long, short := "%.10g", "%.1e"
	if raw {
		long, short = "%v", "%v"
	}
	cells := [][]string{{"problem", "n", "method", "value", "error", "violation", "points", "end", "status"}}
	for _, r := range slices.Concat(all...) {
		status := r.status.String()
		if r.err != nil {
			status += " (" + strings.ReplaceAll(r.err.Error(), "\n", "; ") + ")"
		}
		cells = append(cells, []string{
			r.problem, strconv.Itoa(r.variables), r.method, fmt.Sprintf(long, r.value), fmt.Sprintf(short, r.gap),
			fmt.Sprintf(short, r.violation), strconv.Itoa(r.points), string(r.verdict), status,
		})
	}
	return cells
}

// summary returns a heading and a line for each method. Its points are a geometric mean
// over the problems that the method solved, and its ratio over those that the first did too.
func (all constrainedResults) summary() [][]string {
	cells := [][]string{{"method", "solved", "with no error", "false ends", "points when solved", "points over " + all[0][0].method + "'s"}}
	for m, first := range all[0] {
		count := map[verdict]int{}
		var own, ratios []float64
		for _, group := range all {
			r := group[m]
			if count[r.verdict]++; r.solved() {
				if own = append(own, float64(r.points)); group[0].solved() {
					ratios = append(ratios, float64(r.points)/float64(group[0].points))
				}
			}
		}
		cells = append(cells, []string{
			first.method, fmt.Sprintf("%d/%d", len(own), len(all)), strconv.Itoa(count[clean]), strconv.Itoa(count[falseEnd]), mean(own), mean(ratios),
		})
	}
	return cells
}

func (all constrainedResults) solved(method int) (count int) {
	for _, group := range all {
		if group[method].solved() {
			count++
		}
	}
	return count
}
