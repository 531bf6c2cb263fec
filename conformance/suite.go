// Package conformance tests and compares implementations of gonum's
// optimize.Method, as testing/slogtest does for log handlers.
//
// [TestMethod] runs the suite, and [TestUnits] one more promise that a method may
// make. [Comparison] measures methods on any unconstrained problems. The problems
// themselves come from [LuksanVlcek], [Haarala], [Planted], [GonumSmooth],
// [GonumMultimodal] and [Constrained].
package conformance

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/optimize"
)

// Factory returns a new method, ready for a run.
type Factory func() optimize.Method

// Class is a group of checks that a method may decline.
type Class int

// The classes. What gonum requires of every Method cannot be declined.
const (
	Promises      Class = iota + 1 // behaviour that CEPA promises beyond gonum's requirements
	Smooth                         // accuracy on smooth problems
	Nonsmooth                      // accuracy on nonsmooth problems
	Nonconvex                      // accuracy on nonconvex problems, smooth or not
	Multimodal                     // reaching a local minimum of a multimodal function
	WithGrad                       // accuracy with Grad
	WithoutGrad                    // accuracy from Func alone
	ManyVariables                  // accuracy with more than ten variables
)

// patience is the time limit of one check. The longest takes seconds under the race detector.
const patience = 2 * time.Minute

// errInapplicable is the result of a check that the method's Uses rules out.
var errInapplicable = errors.New("the method does not take this kind of problem")

// check is one rule, and a test of it.
type check struct {
	name, rule string
	classes    []Class // it is skipped if any is declined
	run        func(Factory) error
}

// TestMethod checks the methods that factory returns, in three groups of subtests.
// Required holds what gonum requires of any Method, and Promises what CEPA adds;
// both use convex functions of two variables. Accuracy holds the test problems.
// A failure states the rule that was broken.
//
// A check is skipped if it belongs to a declined class, or if the method's Uses refuses its
// problem. A method that hangs fails at a time limit, and one that panics in Run fails too.
func TestMethod(t *testing.T, factory Factory, decline ...Class) {
	t.Helper()
	for _, group := range []struct {
		name   string
		checks []check
	}{{"Required", required()}, {"Promises", promises()}, {"Accuracy", accuracy()}} {
		t.Run(group.name, func(t *testing.T) { runChecks(t, group.checks, factory, decline) })
	}
}

// runChecks makes a subtest of each check.
func runChecks(t *testing.T, checks []check, factory Factory, decline []Class) {
	t.Helper()
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) {
			if slices.ContainsFunc(c.classes, func(class Class) bool { return slices.Contains(decline, class) }) {
				t.Skip("declined")
			}
			if err := c.within(patience, factory); errors.Is(err, errInapplicable) {
				t.Skip(err)
			} else if err != nil {
				t.Errorf("rule: %s\n%v", c.rule, err)
			}
		})
	}
}

// within runs the check with a time limit.
func (c check) within(limit time.Duration, factory Factory) error {
	done := make(chan error, 1)
	go func() {
		defer func() {
			if p := recover(); p != nil {
				done <- fmt.Errorf("panic: %v", p)
			}
		}()
		done <- c.run(factory)
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(limit):
		return fmt.Errorf("still running after %v: a deadlock, or a run that does not end", limit)
	}
}

// outcome is what Minimize returned.
type outcome struct {
	*optimize.Result
	err error
}

// ending describes how the run ended, for a check that did not expect it.
func (o outcome) ending() string {
	return fmt.Sprintf("the status is %v with the error %v", o.Status, o.err)
}

// minimize runs the method under watch. Its error is a breach of the protocol or
// errInapplicable, never the run's own.
func minimize(method optimize.Method, p optimize.Problem, start []float64, settings optimize.Settings) (outcome, error) {
	if _, err := method.Uses(optimize.Available{Grad: p.Grad != nil, Hess: p.Hess != nil}); err != nil {
		return outcome{}, errInapplicable
	}
	w := &watched{method: method}
	result, err := optimize.Minimize(p, start, &settings, w)
	return outcome{result, err}, w.failure()
}
