package blocks

const (
	// news is the share of a step's miss below which its pass has told nothing new. Where
	// the terms have unseen pieces it is well over a half.
	news = 0.1
	// idlePasses is how many such passes in a row are no chance.
	idlePasses = 5
)

// tally counts the passes that tell little which the cuts had not.
type tally struct {
	from, decrease float64 // the centre's value, and what the last step predicted
	value          float64 // of the sum, in the pass under way
	known          float64 // the same by the cuts from before it
	idle           int     // passes in a row whose miss those cuts explain
}

func (t *tally) setPrediction(from, decrease float64) { t.from, t.decrease = from, decrease }

func (t *tally) beginPass() { t.value, t.known = 0, 0 }

func (t *tally) add(value, known float64) { t.value, t.known = t.value+value, t.known+known }

func (t *tally) endPass() {
	if miss := t.value - t.from + t.decrease; miss > worthAdding*t.decrease && t.value-t.known < news*miss {
		t.idle++
	} else {
		t.idle = 0
	}
}

// NeedsRoom reports, once, that the steps miss for want of room for the sums, and not of calls.
func (s *Set) NeedsRoom() bool {
	if s.tally.idle < idlePasses {
		return false
	}
	s.tally.idle = 0
	return true
}
