package cluster

import (
	"bytes"
	"fmt"
	"time"

	"example.com/cepa/adapters"
)

// Every message begins with the magic, a byte for the version and one for the kind. The first two
// must stay so in all versions. docs/cluster.md gives the rest.
const (
	magic   = "CEPA"
	version = 1

	kindCut      = 'C'
	kindSolution = 'S'
	kindError    = 'E' // only in replies
)

// result is what a block gives.
type result interface {
	adapters.Cut | adapters.Solution
}

// codec is the format of one kind of result.
type codec[R result] struct {
	kind  byte
	name  string
	write func([]byte, R) []byte
	read  func(*reader) R
}

var cuts = codec[adapters.Cut]{
	kind: kindCut,
	name: "cuts",
	write: func(b []byte, c adapters.Cut) []byte {
		b = appendFloat(b, c.Value)
		b = appendFloat(b, c.Gap)
		b = appendBool(b, c.Infeasible)
		b = appendInts(b, c.Index)
		return appendFloats(b, c.Slope)
	},
	read: func(r *reader) adapters.Cut {
		return adapters.Cut{Value: r.float(), Gap: r.float(), Infeasible: r.bool(), Index: r.ints(), Slope: r.floats()}
	},
}

var solutions = codec[adapters.Solution]{
	kind: kindSolution,
	name: "solutions",
	write: func(b []byte, s adapters.Solution) []byte {
		b = appendFloat(b, s.Cost)
		b = appendFloat(b, s.Gap)
		b = appendInts(b, s.Index)
		b = appendFloats(b, s.Residuals)
		return appendFloats(b, s.Z)
	},
	read: func(r *reader) adapters.Solution {
		return adapters.Solution{Cost: r.float(), Gap: r.float(), Index: r.ints(), Residuals: r.floats(), Z: r.floats()}
	},
}

// request asks for one block at one point.
type request struct {
	block   int
	timeout time.Duration // how long the solver waits for the reply
	x       []float64
}

func header(kind byte) []byte { return append([]byte(magic), version, kind) }

// readHeader returns the kind of a message, and a reader of the rest.
func readHeader(message []byte) (byte, *reader, error) {
	rest, ok := bytes.CutPrefix(message, []byte(magic))
	switch {
	case !ok || len(rest) < 2:
		return 0, nil, fmt.Errorf("%w: it begins with %.16q, not with a %s header", errMalformed, message, magic)
	case rest[0] != version:
		return 0, nil, fmt.Errorf("it has version %d of the messages, and this program has version %d", rest[0], version)
	}
	return rest[1], &reader{rest: rest[2:]}, nil
}

func (c codec[R]) encodeRequest(q request) []byte {
	b := appendInt(header(c.kind), int64(q.block))
	b = appendInt(b, int64(q.timeout))
	return appendFloats(b, q.x)
}

func (c codec[R]) decodeRequest(message []byte) (request, error) {
	kind, r, err := readHeader(message)
	if err != nil {
		return request{}, err
	}
	if kind != c.kind {
		return request{}, fmt.Errorf("it serves %s, and was asked for another kind of result", c.name)
	}
	q := request{block: r.int(), timeout: time.Duration(r.int64()), x: r.floats()}
	if q.block < 0 || q.timeout <= 0 {
		r.fail("its block or its timeout is out of range")
	}
	return q, r.end()
}

func (c codec[R]) encodeReply(value R) []byte { return c.write(header(c.kind), value) }

func encodeError(err error) []byte { return fmt.Append(header(kindError), err) }

// decodeReply returns the result, or the error that the worker sent, or what is wrong with the reply.
func (c codec[R]) decodeReply(message []byte) (R, error) {
	var none R
	kind, r, err := readHeader(message)
	switch {
	case err != nil:
		return none, fmt.Errorf("bad reply: %w", err)
	case kind == kindError:
		return none, fmt.Errorf("worker: %s", r.rest)
	case kind != c.kind:
		r.fail(fmt.Sprintf("it is of kind %q, and %s were asked for", kind, c.name))
	}
	value := c.read(r)
	if err := r.end(); err != nil {
		return none, fmt.Errorf("bad reply: %w", err)
	}
	return value, nil
}
