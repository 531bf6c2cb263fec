package cluster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// wordBytes is the size of every number in a message. Words are little-endian.
const wordBytes = 8

// nilLength stands for the length of a nil list, which the adapters tell from an empty one.
const nilLength = -1

var errMalformed = errors.New("malformed message")

func appendInt(b []byte, v int64) []byte {
	return binary.LittleEndian.AppendUint64(b, uint64(v)) //nolint:gosec // Two's complement is meant.
}

func appendFloat(b []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
}

func appendBool(b []byte, v bool) []byte {
	if v {
		return appendInt(b, 1)
	}
	return appendInt(b, 0)
}

// appendLength also makes room for the elements.
func appendLength[T int | float64](b []byte, list []T) []byte {
	if list == nil {
		return appendInt(b, nilLength)
	}
	return slices.Grow(appendInt(b, int64(len(list))), wordBytes*len(list))
}

func appendInts(b []byte, list []int) []byte {
	b = appendLength(b, list)
	for _, v := range list {
		b = appendInt(b, int64(v))
	}
	return b
}

func appendFloats(b []byte, list []float64) []byte {
	b = appendLength(b, list)
	for _, v := range list {
		b = appendFloat(b, v)
	}
	return b
}

// reader takes words from a message. After a fault it gives zeros, and end reports the first.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(fault string) {
	if r.err == nil {
		r.rest, r.err = nil, fmt.Errorf("%w: %s", errMalformed, fault)
	}
}

// end returns an error unless the whole message was read without a fault.
func (r *reader) end() error {
	if len(r.rest) > 0 {
		r.fail("it goes on after its last field")
	}
	return r.err
}

func (r *reader) word() uint64 {
	if len(r.rest) < wordBytes {
		r.fail("it is cut short")
		return 0
	}
	w := binary.LittleEndian.Uint64(r.rest)
	r.rest = r.rest[wordBytes:]
	return w
}

func (r *reader) float() float64 { return math.Float64frombits(r.word()) }

func (r *reader) int64() int64 {
	return int64(r.word()) //nolint:gosec // Two's complement is meant.
}

func (r *reader) int() int {
	v := r.int64()
	if int64(int(v)) != v {
		r.fail("an integer is too large for this machine")
	}
	return int(v)
}

func (r *reader) bool() bool {
	w := r.word()
	if w > 1 {
		r.fail("a flag is neither 0 nor 1")
	}
	return w == 1
}

func (r *reader) ints() []int { return readList(r, r.int) }

func (r *reader) floats() []float64 { return readList(r, r.float) }

// readList never allocates more than the message holds, whatever length it states.
func readList[T int | float64](r *reader, element func() T) []T {
	n := r.int()
	if n == nilLength {
		return nil
	}
	if n < 0 || n > len(r.rest)/wordBytes {
		r.fail(fmt.Sprintf("a list of %d numbers in %d bytes", n, len(r.rest)))
		return nil
	}
	list := make([]T, n)
	for k := range list {
		list[k] = element()
	}
	return list
}
