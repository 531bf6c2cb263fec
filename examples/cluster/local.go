package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// childVariable is set for the workers that this program starts. They end when their input does, which the
// system closes however the parent ends.
const childVariable = "CEPA_CLUSTER_CHILD"

// local is a cluster on this machine: an embedded server, and copies of this program as its workers.
type local struct {
	server  *server.Server
	workers []*exec.Cmd
}

// startServer listens on a free port of loopback.
func startServer() (*server.Server, error) {
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true})
	if err != nil {
		return nil, err
	}
	s.Start()
	if !s.ReadyForConnections(30 * time.Second) {
		s.Shutdown()
		return nil, errors.New("the embedded server could not listen on 127.0.0.1")
	}
	return s, nil
}

func startLocal(o options) (*local, error) {
	s, err := startServer()
	if err != nil {
		return nil, err
	}
	l := &local{server: s}
	var ids []int
	for k := range o.workers {
		if err := l.startWorker(o); err != nil {
			l.stop()
			return nil, fmt.Errorf("starting a worker: %w", err)
		}
		ids = append(ids, l.workers[k].Process.Pid)
	}
	fmt.Printf("Started a NATS server at %s, and the worker processes %v.\n", s.ClientURL(), ids)
	fmt.Print("Kill one, and the others take over its scenarios.\n\n")
	return l, nil
}

// startWorker returns when the worker has printed its line, and so has subscribed.
func (l *local) startWorker(o options) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(self, "-worker", "-server", l.server.ClientURL(), "-scenarios", strconv.Itoa(o.scenarios)) //nolint:gosec // It is this program.
	cmd.Env, cmd.Stderr = append(os.Environ(), childVariable+"=1"), os.Stderr
	if _, err := cmd.StdinPipe(); err != nil { // cmd keeps it open.
		return err
	}
	output, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	l.workers = append(l.workers, cmd)
	if !bufio.NewScanner(output).Scan() {
		return errors.New("it ended before it was ready")
	}
	return nil
}

// stop kills the workers, since no solver waits for them now. Some may have ended already.
func (l *local) stop() {
	for _, cmd := range l.workers {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
	l.server.Shutdown()
}

// exitWithParent ends a worker that startWorker began, once its parent has gone.
func exitWithParent() {
	if os.Getenv(childVariable) != "" {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}
}
