package adapters_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// The Grad of |x| below forgets the sign. That is right at the kink, and wrong to its left.
func ExampleCheckGradient() {
	problem := optimize.Problem{
		Func: func(x []float64) float64 { return math.Abs(x[0]) },
		Grad: func(grad, _ []float64) { grad[0] = 1 },
	}
	err := adapters.CheckGradient(problem, []float64{3}, []float64{0}, []float64{-2})
	var fault *adapters.GradientError
	if errors.As(err, &fault) {
		fmt.Printf("at %v, element %d is %.1f and should be %.1f\n", fault.Point, fault.Coordinate, fault.Got, fault.Right)
	}
	// Output: at [-2], element 0 is 1.0 and should be -1.0
}

// A cancelled run returns its best point so far.
func ExampleWithContext() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	problem := adapters.Fused(func(grad, x []float64) float64 {
		if x[0] < 10 {
			cancel() // As a deadline or an interrupt would.
		}
		grad[0] = 1
		return x[0]
	})
	result, err := optimize.Minimize(adapters.WithContext(ctx, problem), []float64{10}, nil, &cepamethod.CEPA{})
	fmt.Println("error:", err)
	fmt.Println("better than the start:", result.F < 10)
	// Output:
	// error: context canceled
	// better than the start: true
}

// The iterations of a run on |x| + |y|.
func ExampleHistory() {
	problem, err := adapters.L1().Problem(2)
	if err != nil {
		log.Fatal(err)
	}
	history := &adapters.History{KeepX: true}
	_, err = optimize.Minimize(problem, []float64{3, -4}, &optimize.Settings{Recorder: history}, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	first, last := history.Entries[0], history.Entries[len(history.Entries)-1]
	fmt.Printf("from %.2f at %v to %.2f\n", first.F, first.X, last.F)
	// Output: from 7.00 at [3 -4] to 0.00
}

// Settings has room for one Recorder. This run shows its progress on standard error, and keeps a history too.
func ExampleRecorders() {
	problem, err := adapters.L1().Problem(2)
	if err != nil {
		log.Fatal(err)
	}
	history := &adapters.History{}
	settings := &optimize.Settings{Recorder: adapters.Recorders{adapters.Progress(os.Stderr), history}}
	if _, err := optimize.Minimize(problem, []float64{3, -4}, settings, &cepamethod.CEPA{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println("the first value was", history.Entries[0].F)
	// Output: the first value was 7
}
