// Command cluster solves a two-stage program whose scenarios are shared out among worker processes by NATS.
// With no flags it starts a server on loopback and the workers itself. Its data are generated.
//
//	go run -C examples/cluster .
//	go run -C examples/cluster . -server nats://host:4222 -worker   # on each machine
//	go run -C examples/cluster . -server nats://host:4222           # the solver
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/nats-io/nats.go"

	"example.com/cepa/examples/internal/capacity"
)

const (
	plants, regions = 5, 6
	// mostScenarios and mostWorkers keep a mistyped flag from filling the machine.
	mostScenarios, mostWorkers = 1_000_000, 256
)

// options are the flags.
type options struct {
	server, credentials string
	worker              bool
	workers, scenarios  int
}

func (o options) model() capacity.Model { return capacity.Generate(1, plants, regions, o.scenarios) }

// subject names the model, so that a worker with another one is never asked.
func (o options) subject() string { return fmt.Sprintf("cepa.capacity.%d", o.scenarios) }

func (o options) connect() (*nats.Conn, error) {
	var with []nats.Option
	if o.credentials != "" {
		with = append(with, nats.UserCredentials(o.credentials))
	}
	return nats.Connect(o.server, with...)
}

func main() {
	var o options
	flag.StringVar(&o.server, "server", "", "the `URL` of an existing NATS server; without it, start one and the workers too")
	flag.StringVar(&o.credentials, "creds", "", "a NATS credentials `file` for that server")
	flag.BoolVar(&o.worker, "worker", false, "be a worker for that server, and not the solver")
	flag.IntVar(&o.workers, "workers", 4, "how many workers to start, or with -server, about how many there are")
	flag.IntVar(&o.scenarios, "scenarios", 500, "how many scenarios; the same for the solver and its workers")
	flag.Parse()
	log.SetFlags(0)
	if err := run(o); err != nil {
		log.Fatal(err)
	}
}

func run(o options) error {
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q: see -help", flag.Arg(0))
	case o.scenarios < 1 || o.scenarios > mostScenarios:
		return fmt.Errorf("-scenarios must be from 1 to %d", mostScenarios)
	case o.workers < 1 || o.workers > mostWorkers:
		return fmt.Errorf("-workers must be from 1 to %d", mostWorkers)
	case o.server == "" && (o.worker || o.credentials != ""):
		return errors.New("-worker and -creds need -server")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second Ctrl-C ends the program at once.
	if o.worker {
		go exitWithParent()
		return work(ctx, o)
	}

	fmt.Printf("Two-stage capacity planning on a cluster: size %d plants at least expected cost, so that they meet\n", plants)
	fmt.Printf("the demands of %d regions in each of %d scenarios. Workers solve the scenarios' linear programs.\n\n", regions, o.scenarios)
	if o.server == "" {
		local, err := startLocal(o)
		if err != nil {
			return err
		}
		defer local.stop()
		o.server = local.server.ClientURL()
	}
	return solve(ctx, o)
}
