package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"gonum.org/v1/gonum/stat"

	"example.com/cepa/conformance"
)

// results are the rows of a comparison, a group of one for each method on each problem.
type results struct {
	rows    []conformance.Row
	methods int
}

// runs returns a heading and a line for each run. Raw lines are for programs to read.
func (r results) runs(raw bool) [][]string {
	cells := [][]string{{"problem", "n", "method", "value", "error", "to tolerance", "evaluations", "time", "status"}}
	for _, row := range r.rows {
		value, gap, reached := fmt.Sprintf("%.10g", row.Value), fmt.Sprintf("%.1e", row.Gap), "-"
		took, status := row.Time.Round(time.Microsecond).String(), row.Status.String()
		if raw {
			cells[0][7] = "seconds"
			value, gap, took, reached = fmt.Sprint(row.Value), fmt.Sprint(row.Gap), fmt.Sprint(row.Time.Seconds()), ""
		}
		if row.ToTolerance > 0 {
			reached = strconv.Itoa(row.ToTolerance)
		}
		if row.Err != nil {
			status += " (" + row.Err.Error() + ")"
		}
		cells = append(cells, []string{
			row.Problem, strconv.Itoa(row.Variables), row.Method, value, gap, reached, strconv.Itoa(row.Evaluations), took, status,
		})
	}
	return cells
}

// summary returns a heading and a line for each method. Its ratios are geometric
// means over the problems on which that method and the first reached the tolerance.
func (r results) summary() [][]string {
	first := r.rows[0].Method
	cells := [][]string{{"method", "solved", "with no error", "evaluations to tolerance over " + first + "'s", "run time over " + first + "'s"}}
	for m := range r.methods {
		var clean int
		var calls, times []float64
		for group := range slices.Chunk(r.rows, r.methods) {
			row := group[m]
			if row.Solved && row.Err == nil && !row.Status.Early() {
				clean++
			}
			if row.ToTolerance > 0 && group[0].ToTolerance > 0 {
				calls = append(calls, float64(row.ToTolerance)/float64(group[0].ToTolerance))
				times = append(times, float64(row.Time)/float64(group[0].Time))
			}
		}
		cells = append(cells, []string{
			r.rows[m].Method, fmt.Sprintf("%d/%d", r.solved(m), len(r.rows)/r.methods), strconv.Itoa(clean), mean(calls), mean(times),
		})
	}
	return cells
}

func (r results) solved(method int) (count int) {
	for group := range slices.Chunk(r.rows, r.methods) {
		if group[method].Solved {
			count++
		}
	}
	return count
}

func mean(ratios []float64) string {
	if len(ratios) == 0 {
		return "-"
	}
	return fmt.Sprintf("%.2f", stat.GeometricMean(ratios, nil))
}

var writers = map[string]func(out io.Writer, cells [][]string) error{
	"csv": func(out io.Writer, cells [][]string) error { return csv.NewWriter(out).WriteAll(cells) },
	"text": func(out io.Writer, cells [][]string) error {
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		for _, line := range cells {
			fmt.Fprintln(table, strings.Join(line, "\t"))
		}
		return table.Flush()
	},
	"markdown": func(out io.Writer, cells [][]string) error {
		for _, line := range slices.Insert(cells, 1, slices.Repeat([]string{"---"}, len(cells[0]))) {
			if _, err := fmt.Fprintln(out, "|", strings.Join(line, " | "), "|"); err != nil {
				return err
			}
		}
		return nil
	},
}
