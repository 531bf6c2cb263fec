package cluster

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/require"

	"example.com/cepa/adapters"
)

const (
	// hang is longer than anything here takes on a loaded machine.
	hang = 2 * time.Minute
	// never is a Client.Timeout that outlasts the tests.
	never = 24 * time.Hour
	// workerVariable makes the test binary a worker process, and holds its server's URL.
	workerVariable = "CEPA_TEST_WORKER"

	subject           = "blocks"
	blocks, variables = 24, 4
	blockWait         = 10 * time.Millisecond
)

type cutBlock = func(int, []float64) (adapters.Cut, error)

// scenario is Σ w·|xⱼ − c| over two variables. Block 0 also needs x₀ ≥ 1, and block 1 has a gap.
func scenario(i int, x []float64) (adapters.Cut, error) {
	if i == 0 && x[0] < 1-1e-9 {
		return adapters.Cut{Infeasible: true, Value: 1 - x[0], Index: []int{0}, Slope: []float64{-1}}, nil
	}
	random := rand.New(rand.NewPCG(1, uint64(max(i, 0))))
	cut := adapters.Cut{Index: []int{i % variables, random.IntN(variables)}}
	for _, j := range cut.Index {
		weight, d := 1+random.Float64(), x[j]-random.NormFloat64()
		cut.Value += weight * math.Abs(d)
		cut.Slope = append(cut.Slope, math.Copysign(weight, d))
	}
	if i == 1 {
		cut.Gap = 1e-9
	}
	return cut, nil
}

// item is taken or left, for a gain and a share of one of the knapsacks.
func item(i int, multipliers []float64) (adapters.Solution, error) {
	j, gain, size := i%variables, 2+math.Sin(float64(i)), 2+math.Cos(float64(3*i))
	if multipliers[j]*size >= gain {
		return adapters.Solution{Z: []float64{0}}, nil
	}
	return adapters.Solution{Z: []float64{1}, Cost: -gain, Index: []int{j}, Residuals: []float64{size}, Gap: 1e-12}, nil
}

func TestMain(m *testing.M) {
	url := os.Getenv(workerVariable)
	if url == "" {
		os.Exit(m.Run())
	}
	if err := workerMain(url, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

// workerMain serves in the given role until its input is closed, and then drains.
func workerMain(url, role string) error {
	conn, err := nats.Connect(url, patient()...)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	worker := Worker{Conn: conn, Subject: subject}
	var wait func() error
	if role == "items" {
		wait, err = worker.ServeSolutions(ctx, item)
	} else {
		wait, err = worker.ServeCuts(ctx, func(i int, x []float64) (adapters.Cut, error) {
			switch role {
			case "waits":
				time.Sleep(blockWait)
			case "dense":
				return adapters.Cut{Slope: x}, nil
			case "stuck":
				fmt.Println("stuck")
				time.Sleep(hang)
			}
			return scenario(i, x)
		})
	}
	if err != nil {
		return err
	}
	fmt.Println("ready")
	if _, err := io.Copy(io.Discard, os.Stdin); err != nil {
		return err
	}
	cancel()
	return wait()
}

// process is a worker process.
type process struct {
	*exec.Cmd
	input io.Closer
	lines *bufio.Scanner
}

// startProcess returns once the worker has subscribed.
func startProcess(t testing.TB, url, role string) *process {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, role) //nolint:gosec // It is the test binary.
	cmd.Env, cmd.Stderr = append(os.Environ(), workerVariable+"="+url, "GORACE=atexit_sleep_ms=0 halt_on_error=1"), os.Stderr
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // The end of the test's context kills it.
	p := &process{cmd, input, bufio.NewScanner(output)}
	p.expect(t, "ready")
	return p
}

func (p *process) expect(t testing.TB, line string) {
	require.True(t, p.lines.Scan(), "the worker ended")
	require.Equal(t, line, p.lines.Text())
}

func (p *process) drain(t testing.TB) {
	require.NoError(t, p.input.Close())
	require.NoError(t, p.Wait())
}

// startServer listens on loopback, on a random port unless the options have one.
func startServer(t testing.TB, options *server.Options) *server.Server {
	options.Host, options.NoSigs = "127.0.0.1", true
	if options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	s, err := server.NewServer(options)
	require.NoError(t, err)
	s.Start()
	t.Cleanup(s.Shutdown)
	require.True(t, s.ReadyForConnections(hang))
	return s
}

// stopServer returns the options that start it again at the same address.
func stopServer(s *server.Server) *server.Options {
	port := s.Addr().(*net.TCPAddr).Port
	s.Shutdown()
	s.WaitForShutdown()
	return &server.Options{Port: port}
}

func patient() []nats.Option {
	return []nats.Option{nats.Timeout(hang), nats.MaxReconnects(-1), nats.ReconnectWait(50 * time.Millisecond)}
}

func connect(t testing.TB, s *server.Server, options ...nats.Option) *nats.Conn {
	conn, err := nats.Connect(s.ClientURL(), append(patient(), options...)...)
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func newClient(t testing.TB, s *server.Server) Client {
	return Client{Conn: connect(t, s), Subject: subject, Timeout: hang}
}

// startWorker serves the block in this process, until the end of the test.
func startWorker(t testing.TB, s *server.Server, block cutBlock) {
	wait, err := Worker{Conn: connect(t, s), Subject: subject}.ServeCuts(t.Context(), block)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, wait()) })
}

// startMock gives each request to the handler, in place of a worker.
func startMock(t testing.TB, s *server.Server, handler nats.MsgHandler) {
	conn := connect(t, s)
	_, err := conn.QueueSubscribe(subject, queueGroup, handler)
	require.NoError(t, err)
	require.NoError(t, conn.Flush())
}

func eventually(t testing.TB, condition func() bool) {
	require.Eventually(t, condition, hang, time.Millisecond)
}

// background runs f on another goroutine, and returns a function that waits for its error.
func background(f func() error) func() error {
	done := make(chan error, 1)
	go func() { done <- f() }()
	return func() error { return <-done }
}

// ask evaluates block i at a feasible point.
func ask(block cutBlock, i int) error {
	_, err := block(i, []float64{1, 2, 3, 4})
	return err
}
