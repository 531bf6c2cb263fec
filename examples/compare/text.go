package main

import (
	"fmt"
	"io"
	"strings"
)

const (
	runsLegend = `n             the number of variables
value         f at the point returned; NaN if the method returned none
error         (value − f*)/(1 + |f*|), where f* is the known minimum, or else the least value found
to tolerance  the evaluations until the error was first within the tolerance; a dash means never
evaluations   the points evaluated until the run ended
time          how long the run took
status        why it ended, by the method's own account: "convergence" need not mean solved
`
	summaryLegend = `solved         the problems on which the point returned has an error within the tolerance
with no error  those of them on which the method also ended normally, with no error and at no limit
over …'s       the geometric mean of the ratios to the first method, on the problems where both reached
               the tolerance; below 1 is better, and a dash means that there is no such problem
The error is (f − f*)/(1 + |f*|), where f* is the known minimum, or else the least value found.
`
	constrainedRunsLegend = `n          the number of variables
value      f at the point returned; NaN if the method returned none
error      (value − f*)/(1 + |f*|), where f* is the known minimum; it can be negative at an infeasible point
violation  the largest violation of a bound or a constraint there
points     the distinct points at which the objective or a constraint was evaluated
end        solved: the error and the violation are within the tolerance
           solved, unaware: they are, but the method ended with an error or at a limit
           false end: they are not, but the method ended normally
           failed: they are not, and it ended with an error or at a limit
status     why the run ended, by the method's own account
`
	constrainedSummaryLegend = `solved              the problems on which the error and the violation end within the tolerance
with no error       those of them on which the method also ended normally, with no error and at no limit
false ends          the problems not solved, on which it ended normally all the same
points when solved  the geometric mean of the distinct points evaluated, on the problems solved
points over …'s     that of the ratios to the first method, on the problems that both solved; below 1 is better
A dash means that there is no such problem. The error is (f − f*)/(1 + |f*|), where f* is the known minimum.
`
)

// problemCount says how many problems there are, and of what kind.
func (o options) problemCount() string {
	count, noun := len(o.comparison.Problems), "problem"
	if len(o.constrained) > 0 {
		count, noun = len(o.constrained), "constrained problem"
	}
	if count > 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}

// introduce begins the text format with what is about to be solved.
func (o options) introduce(out io.Writer) {
	given := "subgradients"
	if o.comparison.FuncOnly {
		given = "values only"
	}
	fmt.Fprintf(out, "Comparing minimisers on %s (-set %s), given %s, to a tolerance of %g.\n",
		o.problemCount(), o.set, given, o.comparison.Tolerance)
	if len(o.constrained) > 0 {
		fmt.Fprintln(out, "Every method but CEPA gets the constraints as an exact penalty, which has kinks.")
	}
	fmt.Fprintln(out)
}

// legend says what the columns of the table mean.
func (o options) legend() string {
	switch constrained := len(o.constrained) > 0; {
	case constrained && o.summary:
		return constrainedSummaryLegend
	case constrained:
		return constrainedRunsLegend
	case o.summary:
		return summaryLegend
	}
	return runsLegend
}

// conclude ends the text format with who solved how many.
func (o options) conclude(out io.Writer, t tabular) error {
	scores := make([]string, len(o.comparison.Methods))
	for m, method := range o.comparison.Methods {
		scores[m] = fmt.Sprint(method.Name, " solved ", t.solved(m))
	}
	_, err := fmt.Fprintf(out, "\nOf %s, %s.\n", o.problemCount(), strings.Join(scores, ", "))
	return err
}
