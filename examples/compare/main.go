// Command compare runs CEPA beside gonum's methods. With no flags it fits the
// stack loss data and solves a few standard problems.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"example.com/cepa/conformance"
)

// quiet is how long a comparison runs before it shows its progress, and how often it does then.
const quiet = 2 * time.Second

type options struct {
	comparison      conformance.Comparison
	constrained     constrainedProblems // if there are any, the comparison has no problems of its own
	set, format     string
	summary         bool
	profile, curves string
}

func parse(args []string, stderr io.Writer) (options, error) {
	var o options
	flags := flag.NewFlagSet("compare", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&o.set, "set", "quick", "the sets of problems, with commas between, from "+setNames())
	methods := flags.String("methods", "CEPA,BFGS,LBFGS,Nelder-Mead", "the methods, with commas between: "+names(knownMethods()))
	maxN := flags.Int("maxn", 0, "leave out the problems with more variables than this, if not 0")
	flags.Float64Var(&o.comparison.Tolerance, "tol", 1e-6, "solved means f − f* ≤ tol·(1 + |f*|)")
	flags.BoolVar(&o.comparison.FuncOnly, "func-only", false, "give the methods no Grad")
	flags.StringVar(&o.format, "format", "text", "text, csv or markdown")
	flags.BoolVar(&o.summary, "summary", false, "print a row for each method, not for each run")
	flags.StringVar(&o.profile, "profile", "", "draw the performance profile into this PNG `file`")
	flags.StringVar(&o.curves, "curves", "", "draw the convergence curves into this PNG `file`")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	switch tolerance := o.comparison.Tolerance; {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q; see -help", flags.Arg(0))
	case !(tolerance > 0) || math.IsInf(tolerance, 1):
		return o, fmt.Errorf("-tol must be a positive number, not %g", tolerance)
	case writers[o.format] == nil:
		return o, fmt.Errorf("there is no format %q; choose text, csv or markdown", o.format)
	}
	var err error
	if o.comparison.Methods, err = chooseMethods(*methods); err == nil {
		o.comparison.Problems, o.constrained, err = chooseProblems(o.set, *maxN)
	}
	if len(o.constrained) > 0 && (o.comparison.FuncOnly || o.profile != "" || o.curves != "") {
		return o, errors.New("-func-only, -profile and -curves are for the sets without constraints")
	}
	return o, err
}

func run(args []string, stdout, stderr io.Writer) error {
	o, err := parse(args, stderr)
	if err != nil {
		return err
	}
	shown := time.Now()
	o.comparison.Progress = func(done, total int, problem, method string) {
		if time.Since(shown) > quiet {
			shown = time.Now()
			fmt.Fprintf(stderr, "%d/%d: %s on %s\n", done, total, method, problem)
		}
	}
	text, notes := o.format == "text", stderr // The other formats are the table alone.
	if text {
		notes = stdout
		o.introduce(stdout)
	}
	var table tabular
	if len(o.constrained) > 0 {
		table = compareConstrained(o.comparison, o.constrained)
		err = o.write(stdout, table)
	} else {
		all := results{o.comparison.Run(), len(o.comparison.Methods)}
		table = all
		err = errors.Join(o.write(stdout, all), draw(notes, o.profile, all.drawProfile), draw(notes, o.curves, all.drawCurves))
	}
	if text {
		err = errors.Join(err, o.conclude(stdout, table))
	}
	return err
}

// draw makes a picture if there is a path for it, and says so.
func draw(notes io.Writer, path string, picture func(path string) error) error {
	if path == "" {
		return nil
	}
	if err := picture(path); err != nil {
		return err
	}
	fmt.Fprintln(notes, "\nwrote", path)
	return nil
}

// tabular results give a heading and a line for each run, or for each method.
type tabular interface {
	runs(raw bool) [][]string
	summary() [][]string
	solved(method int) int // how many problems the method of that index solved
}

func (o options) write(out io.Writer, t tabular) error {
	cells := t.runs(o.format == "csv")
	if o.summary {
		cells = t.summary()
	}
	err := writers[o.format](out, cells)
	if err == nil && o.format == "text" {
		_, err = fmt.Fprint(out, "\n", o.legend())
	}
	return err
}

func main() {
	if err := run(os.Args[1:], os.Stdout, os.Stderr); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "compare:", err)
		os.Exit(1)
	}
}
