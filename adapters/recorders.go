package adapters

import (
	"io"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

var (
	_ optimize.Recorder = (*History)(nil)
	_ optimize.Recorder = Recorders(nil)
)

// History is a Recorder that keeps the major iterations of the last run, and the
// result if that is none of them.
type History struct {
	// KeepX makes each entry hold a copy of its point.
	KeepX   bool
	Entries []Entry
}

// Entry is the state of a run at one iteration.
type Entry struct {
	optimize.Stats
	F float64
	X []float64 // nil unless History.KeepX is set
}

// Init implements optimize.Recorder.
func (h *History) Init() error {
	h.Entries = nil
	return nil
}

// Record implements optimize.Recorder.
func (h *History) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	recorded := 0
	if len(h.Entries) > 0 {
		recorded = h.Entries[len(h.Entries)-1].MajorIterations
	}
	// gonum does not pass on the major iteration that ends a run.
	if op == optimize.MajorIteration || op == optimize.PostIteration && stats.MajorIterations > recorded {
		entry := Entry{Stats: *stats, F: loc.F}
		if h.KeepX {
			entry.X = slices.Clone(loc.X)
		}
		h.Entries = append(h.Entries, entry)
	}
	return nil
}

// Progress returns gonum's Printer, set to write to w. It prints a line at most
// twice a second.
func Progress(w io.Writer) *optimize.Printer {
	p := optimize.NewPrinter()
	p.Writer = w
	return p
}

// Recorders is a Recorder that passes everything to each of its elements, up to
// the first error.
type Recorders []optimize.Recorder

// Init implements optimize.Recorder.
func (rs Recorders) Init() error {
	for _, r := range rs {
		if err := r.Init(); err != nil {
			return err
		}
	}
	return nil
}

// Record implements optimize.Recorder.
func (rs Recorders) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	for _, r := range rs {
		if err := r.Record(loc, op, stats); err != nil {
			return err
		}
	}
	return nil
}
