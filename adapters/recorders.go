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
// result if that is none of them. After a run that may have ended with an error,
// as a cancelled one does, call [History.Finish].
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
	switch op {
	case optimize.MajorIteration:
		h.add(loc, stats)
	case optimize.PostIteration:
		h.conclude(loc, stats)
	default:
	}
	return nil
}

// Finish adds the result of the run, unless it is nil or the last entry already.
// Once a run has an error gonum tells its Recorder nothing more, not even of the
// evaluation under way, whose point may be the one returned.
func (h *History) Finish(result *optimize.Result) {
	if result != nil {
		h.conclude(&result.Location, &result.Stats)
	}
}

// conclude adds the result if it is a major iteration that gonum did not pass on,
// as it does not the one that ends a run.
func (h *History) conclude(loc *optimize.Location, stats *optimize.Stats) {
	recorded := 0
	if len(h.Entries) > 0 {
		recorded = h.Entries[len(h.Entries)-1].MajorIterations
	}
	if stats.MajorIterations > recorded {
		h.add(loc, stats)
	}
}

func (h *History) add(loc *optimize.Location, stats *optimize.Stats) {
	entry := Entry{Stats: *stats, F: loc.F}
	if h.KeepX {
		entry.X = slices.Clone(loc.X)
	}
	h.Entries = append(h.Entries, entry)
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
