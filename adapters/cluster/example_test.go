package cluster_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/adapters/cluster"
	"example.com/cepa/cepamethod"
)

// A two-stage program. Stock costs 1 a unit now. Once the demand is known, in one of four equally
// likely scenarios, what is lacking costs 3 a unit. Server, worker and solver share a process here.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	embedded, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true})
	check(err)
	embedded.Start()
	defer embedded.Shutdown()
	if !embedded.ReadyForConnections(time.Minute) {
		panic("the server did not start")
	}
	conn, err := nats.Connect(embedded.ClientURL())
	check(err)
	defer conn.Close()
	ctx, stop := context.WithCancel(context.Background())

	// On each worker:
	demands := []float64{20, 40, 70, 100}
	share := 1 / float64(len(demands))
	wait, err := cluster.Worker{Conn: conn, Subject: "stock"}.ServeCuts(ctx, func(i int, x []float64) (adapters.Cut, error) {
		stock, lack := x[0], demands[i]-x[0]
		if lack > 0 {
			return adapters.Cut{Value: share * (stock + 3*lack), Slope: []float64{share * (1 - 3)}}, nil
		}
		return adapters.Cut{Value: share * stock, Slope: []float64{share}}, nil
	})
	check(err)

	// On the solver:
	result, err := adapters.Decomposition{
		Blocks: len(demands),
		Block:  cluster.Client{Conn: conn, Subject: "stock"}.Cuts(ctx),
	}.Minimize(ctx, []float64{0}, &optimize.Settings{Concurrent: 16}, &cepamethod.CEPA{Lower: []float64{0}})
	check(err)
	fmt.Printf("stock %.1f, expected cost %.1f\n", result.X[0], result.F)

	stop()
	check(wait())
	// Output: stock 70.0, expected cost 92.5
}
