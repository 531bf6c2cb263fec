package cluster

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

// timePass returns the time of one pass over the blocks.
func timePass(b *testing.B, block cutBlock, count, concurrent int) time.Duration {
	began := time.Now()
	result, err := adapters.Decomposition{Blocks: count, Block: block}.Minimize(
		b.Context(), slices.Repeat([]float64{2}, variables), &optimize.Settings{Concurrent: concurrent, FuncEvaluations: 1}, nil)
	require.NoError(b, err)
	require.Equal(b, 1, result.FuncEvaluations)
	return time.Since(began)
}

func startProcesses(b *testing.B, workers int, role string) cutBlock {
	s := startServer(b, &server.Options{})
	for range workers {
		startProcess(b, s.ClientURL(), role)
	}
	return newClient(b, s).Cuts(b.Context())
}

// BenchmarkWorkers times a pass over blocks that each wait 10 ms, and compares 8 worker processes with one.
func BenchmarkWorkers(b *testing.B) {
	const sample = 200
	each := timePass(b, startProcesses(b, 1, "waits"), sample, 16) / sample
	eight := startProcesses(b, 8, "waits")
	for _, c := range [][2]int{{1024, 8}, {1024, 32}, {1024, 64}, {1024, 128}, {1024, 1024}, {256, 128}, {64, 128}} {
		count, concurrent := c[0], c[1]
		b.Run(fmt.Sprintf("blocks=%d/concurrent=%d", count, concurrent), func(b *testing.B) {
			for b.Loop() {
				timePass(b, eight, count, concurrent)
			}
			b.ReportMetric(each.Seconds()*float64(count*b.N)/b.Elapsed().Seconds(), "speedup")
		})
	}
}

// BenchmarkSlowBlock is such a pass in which one block waits a second, with the 8 slots shared out in three ways.
func BenchmarkSlowBlock(b *testing.B) {
	const count, slots = 1024, 8
	block := func(i int, x []float64) (adapters.Cut, error) {
		if time.Sleep(blockWait); i == 0 {
			time.Sleep(time.Second)
		}
		return scenario(i, x)
	}
	for _, workers := range []int{8, 2, 1} {
		b.Run(fmt.Sprintf("workers=%d", workers), func(b *testing.B) {
			s := startServer(b, &server.Options{})
			for range workers {
				_, err := Worker{Conn: connect(b, s), Subject: subject, Concurrent: slots / workers}.ServeCuts(b.Context(), block)
				require.NoError(b, err)
			}
			remote := newClient(b, s).Cuts(b.Context())
			for b.Loop() {
				timePass(b, remote, count, 16*slots)
			}
		})
	}
}

// BenchmarkTransport times dense cuts that cost nothing, on 8 worker processes. One at a time, that is the
// round trip. With many, it is the most that the solver, the server and the workers can pass on.
func BenchmarkTransport(b *testing.B) {
	const count = 2000
	block := startProcesses(b, 8, "dense")
	for _, n := range []int{10, 1000, 10_000} {
		x := slices.Repeat([]float64{2}, n)
		for _, concurrent := range []int{1, 128} {
			b.Run(fmt.Sprintf("variables=%d/concurrent=%d", n, concurrent), func(b *testing.B) {
				for b.Loop() {
					var senders []func() error
					for first := range concurrent {
						senders = append(senders, background(func() (err error) {
							for i := first; i < count && err == nil; i += concurrent {
								_, err = block(i, x)
							}
							return err
						}))
					}
					for _, wait := range senders {
						require.NoError(b, wait())
					}
				}
				b.ReportMetric(1e3*b.Elapsed().Seconds()/float64(count*b.N), "ms/block")
			})
		}
	}
}
