package cluster

import (
	"encoding/hex"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/adapters"
)

// awkward has a signalling NaN with a payload, both infinities, −0 and the extremes.
var awkward = []float64{
	math.Float64frombits(0xfff0_0000_dead_beef), math.NaN(), math.Inf(1), math.Inf(-1),
	math.Copysign(0, -1), math.SmallestNonzeroFloat64, math.MaxFloat64, 0.1,
}

// bits keeps nil apart from empty.
func bits(list ...float64) []uint64 {
	if list == nil {
		return nil
	}
	words := make([]uint64, len(list))
	for k, v := range list {
		words[k] = math.Float64bits(v)
	}
	return words
}

func TestEveryFieldCrossesExactly(t *testing.T) {
	require.Equal(t, 5, reflect.TypeFor[adapters.Cut]().NumField(), "a new field needs a new version of the messages")
	require.Equal(t, 5, reflect.TypeFor[adapters.Solution]().NumField(), "a new field needs a new version of the messages")
	indices := [][]int{nil, {}, {0, -1, math.MaxInt, math.MinInt}}
	lists := [][]float64{nil, {}, awkward}
	cut := func(i int, x []float64) (adapters.Cut, error) {
		return adapters.Cut{Value: awkward[i%8], Gap: awkward[(i+1)%8], Infeasible: i%2 == 0, Index: indices[i%3], Slope: x}, nil
	}
	solution := func(i int, x []float64) (adapters.Solution, error) {
		return adapters.Solution{Cost: awkward[i%8], Gap: awkward[(i+1)%8], Index: indices[i%3], Residuals: x, Z: lists[i/3]}, nil
	}
	s := startServer(t, &server.Options{})
	startWorker(t, s, cut)
	_, err := Worker{Conn: connect(t, s), Subject: "solutions"}.ServeSolutions(t.Context(), solution)
	require.NoError(t, err)
	c := newClient(t, s)
	remoteCut := c.Cuts(t.Context())
	c.Subject = "solutions"
	remoteSolution := c.Solutions(t.Context())

	for i := range len(indices) * len(lists) {
		for _, x := range lists {
			wantCut, _ := cut(i, x)
			gotCut, err := remoteCut(i, x)
			require.NoError(t, err)
			assert.Equal(t, bits(wantCut.Value, wantCut.Gap), bits(gotCut.Value, gotCut.Gap))
			assert.Equal(t, wantCut.Infeasible, gotCut.Infeasible)
			assert.Equal(t, wantCut.Index, gotCut.Index)
			assert.Equal(t, bits(x...), bits(gotCut.Slope...))

			want, _ := solution(i, x)
			got, err := remoteSolution(i, x)
			require.NoError(t, err)
			assert.Equal(t, bits(want.Cost, want.Gap), bits(got.Cost, got.Gap))
			assert.Equal(t, want.Index, got.Index)
			assert.Equal(t, bits(x...), bits(got.Residuals...))
			assert.Equal(t, bits(want.Z...), bits(got.Z...))
		}
	}
}

var (
	sampleRequest  = cuts.encodeRequest(request{block: 3, timeout: 256, x: []float64{1}})
	sampleCut      = cuts.encodeReply(adapters.Cut{Value: 1, Gap: 2, Infeasible: true, Index: []int{3}, Slope: []float64{-2}})
	sampleSolution = solutions.encodeReply(adapters.Solution{Cost: 1, Gap: 2, Residuals: []float64{}, Z: []float64{-2}})
)

// A change to these bytes needs a new version.
func TestFormatIsAsDocumented(t *testing.T) {
	const (
		int0, int1, int3, int256, none = "0000000000000000", "0100000000000000", "0300000000000000", "0001000000000000", "ffffffffffffffff"
		one, two, minusTwo             = "000000000000f03f", "0000000000000040", "00000000000000c0"
	)
	text := func(message []byte) string { return string(message[:6]) + hex.EncodeToString(message[6:]) }
	assert.Equal(t, "CEPA\x01C"+int3+int256+int1+one, text(sampleRequest))
	assert.Equal(t, "CEPA\x01C"+one+two+int1+int1+int3+int1+minusTwo, text(sampleCut))
	assert.Equal(t, "CEPA\x01S"+one+two+none+int0+int1+minusTwo, text(sampleSolution))
	assert.Equal(t, "CEPA\x01E"+assert.AnError.Error(), string(encodeError(assert.AnError)))
}

func TestMalformedMessages(t *testing.T) {
	for _, c := range []struct {
		message []byte
		checked []int // the words that are lengths, flags or otherwise limited
		decode  func([]byte) error
	}{
		{sampleRequest, []int{2}, func(m []byte) error { _, err := cuts.decodeRequest(m); return err }},
		{sampleCut, []int{2, 3, 5}, func(m []byte) error { _, err := cuts.decodeReply(m); return err }},
		{sampleSolution, []int{2, 3, 4}, func(m []byte) error { _, err := solutions.decodeReply(m); return err }},
	} {
		require.NoError(t, c.decode(c.message))
		for n := range c.message {
			require.ErrorIs(t, c.decode(c.message[:n]), errMalformed)
		}
		require.ErrorIs(t, c.decode(append(slices.Clone(c.message), 0)), errMalformed)
		for _, word := range c.checked {
			for _, length := range []int64{-2, 100, 1 << 32, 1 << 61, math.MaxInt64, math.MinInt64} {
				message := slices.Clone(c.message)
				copy(message[len(header(0))+word*wordBytes:], appendInt(nil, length))
				require.ErrorIs(t, c.decode(message), errMalformed)
			}
		}
	}
}

// Whatever decodes is exactly the encoding of what it gives.
func FuzzDecode(f *testing.F) {
	f.Add(sampleRequest)
	f.Add(sampleCut)
	f.Add(sampleSolution)
	f.Fuzz(func(t *testing.T, message []byte) {
		if q, err := cuts.decodeRequest(message); err == nil {
			assert.Equal(t, message, cuts.encodeRequest(q))
		}
		if cut, err := cuts.decodeReply(message); err == nil {
			assert.Equal(t, message, cuts.encodeReply(cut))
		}
		if solution, err := solutions.decodeReply(message); err == nil {
			assert.Equal(t, message, solutions.encodeReply(solution))
		}
	})
}
