package main

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/adapters/cluster"
	"example.com/cepa/cepamethod"
)

const (
	// requestsPerWorker keeps every worker busy, though NATS picks one at random.
	requestsPerWorker = 16
	// timeout is how long a killed worker delays the run. A scenario takes under a millisecond.
	timeout = 5 * time.Second
)

// work serves the scenarios until the end of ctx.
func work(ctx context.Context, o options) error {
	conn, err := o.connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	wait, err := cluster.Worker{Conn: conn, Subject: o.subject()}.ServeCuts(ctx, o.model().Decomposition().Block)
	if err != nil {
		return err
	}
	fmt.Printf("Two-stage capacity planning: serving %d scenarios on the subject %s, until Ctrl-C.\n", o.scenarios, o.subject())
	return wait()
}

// solve prints the best plan found, also after an error or Ctrl-C.
func solve(ctx context.Context, o options) error {
	conn, err := o.connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	model := o.model()
	result, err := adapters.Decomposition{
		Blocks: model.Decomposition().Blocks,
		Block:  cluster.Client{Conn: conn, Subject: o.subject(), Timeout: timeout}.Cuts(ctx),
	}.Minimize(ctx, make([]float64, plants),
		&optimize.Settings{Concurrent: requestsPerWorker * o.workers, Recorder: progress{}},
		&cepamethod.CEPA{Lower: make([]float64, plants)})
	if result == nil || math.IsInf(result.F, 0) || math.IsNaN(result.F) {
		return err
	}
	title := "least expected cost"
	if err != nil {
		title = "stopped early, with the best cost so far"
	}
	fmt.Printf("\n%s %.6f, after %d passes over the scenarios\n", title, result.F, result.FuncEvaluations)
	for j, size := range result.X {
		fmt.Printf("plant %d: capacity %7.3f at a price of %.2f\n", j, size, model.Prices[j])
	}
	return err
}

// progress is a Recorder that prints a line for each pass.
type progress struct{}

func (progress) Init() error {
	fmt.Println("pass  seconds  expected cost of the plan tried")
	return nil
}

func (progress) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	if op&optimize.FuncEvaluation == 0 {
		return nil
	}
	cost := fmt.Sprintf("%.6f", loc.F)
	if math.IsInf(loc.F, 1) {
		cost = "none: it fails some scenario's demands"
	}
	fmt.Printf("%4d  %7.2f  %s\n", stats.FuncEvaluations, stats.Runtime.Seconds(), cost)
	return nil
}
