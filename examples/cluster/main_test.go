//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/cepamethod"
)

// mainVariable makes the test binary the program. Its workers inherit it.
const mainVariable = "CEPA_TEST_MAIN"

func TestMain(m *testing.M) {
	if os.Getenv(mainVariable) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// program is a run of the command, in a process group of its own.
type program struct {
	*exec.Cmd
	output *bufio.Reader
}

func start(t *testing.T, args ...string) program {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, args...) //nolint:gosec // It is the test binary.
	cmd.Env = append(os.Environ(), mainVariable+"=1", "GORACE=atexit_sleep_ms=0")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	cmd.Stderr = cmd.Stdout
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return program{cmd, bufio.NewReader(output)}
}

// until reads up to a line that matches.
func (p program) until(t *testing.T, matches func(line string) bool) {
	for {
		line, err := p.output.ReadString('\n')
		require.NoError(t, err)
		if matches(line) {
			return
		}
	}
}

// finish returns the rest of the output. The workers share that pipe, so it ends only when they all have.
func (p program) finish(t *testing.T) (string, error) {
	rest, err := io.ReadAll(p.output)
	require.NoError(t, err)
	return string(rest), p.Wait()
}

// localAnswer is the program's conclusion, from a run without a cluster.
func localAnswer(t *testing.T, scenarios int) string {
	zero := make([]float64, plants)
	result, err := options{scenarios: scenarios}.model().Decomposition().Minimize(t.Context(), zero, nil, &cepamethod.CEPA{Lower: zero})
	require.NoError(t, err)
	return fmt.Sprintf("least expected cost %.6f, after %d passes", result.F, result.FuncEvaluations)
}

func TestWithNoSetUp(t *testing.T) {
	output, err := start(t, "-scenarios", "6").finish(t)
	require.NoError(t, err, output)
	assert.Regexp(t, `^Two-stage capacity planning`, output)
	assert.Regexp(t, `\n +1 .* fails some scenario's demands\n`, output)
	assert.Contains(t, output, localAnswer(t, 6))
}

func TestWithAnExistingServer(t *testing.T) {
	s, err := startServer()
	require.NoError(t, err)
	defer s.Shutdown()
	worker := start(t, "-server", s.ClientURL(), "-scenarios", "6", "-worker")
	worker.until(t, func(line string) bool { return strings.Contains(line, "serving 6 scenarios") })

	output, err := start(t, "-server", s.ClientURL(), "-scenarios", "6").finish(t)
	require.NoError(t, err, output)
	assert.Contains(t, output, localAnswer(t, 6))

	output, err = start(t, "-server", s.ClientURL(), "-scenarios", "7").finish(t)
	require.Error(t, err)
	assert.Contains(t, output, "no worker")

	require.NoError(t, worker.Process.Signal(syscall.SIGTERM))
	output, err = worker.finish(t)
	require.NoError(t, err, output)
}

func TestNoProcessIsLeft(t *testing.T) {
	begin := func(t *testing.T) program {
		p := start(t, "-workers", "2", "-scenarios", "50000") // It would run for minutes.
		p.until(t, func(line string) bool { return strings.HasPrefix(line, "Kill one") })
		return p
	}
	t.Run("Ctrl-C", func(t *testing.T) {
		p := begin(t)
		require.NoError(t, syscall.Kill(-p.Process.Pid, syscall.SIGINT))
		output, err := p.finish(t)
		require.Error(t, err)
		assert.Contains(t, output, "interrupt")
	})
	t.Run("killed", func(t *testing.T) {
		p := begin(t)
		require.NoError(t, p.Process.Kill())
		output, err := p.finish(t)
		require.Error(t, err)
		assert.NotContains(t, output, "connection closed", "the workers must not wait until NATS gives up")
	})
}

func TestBadFlags(t *testing.T) {
	for flags, text := range map[string]string{
		"-worker":      "need -server",
		"-workers 0":   "-workers must be",
		"-scenarios 0": "-scenarios must be",
		"worker":       "unexpected argument",
	} {
		output, err := start(t, strings.Fields(flags)...).finish(t)
		require.Error(t, err)
		assert.Contains(t, output, text)
	}
}
