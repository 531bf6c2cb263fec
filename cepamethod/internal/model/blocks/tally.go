package blocks

const (
	// newShare is the share of the model's error at y that the stored cuts must leave
	// unexplained for a pass to be informative. Where the terms have unseen pieces, the
	// share is well over a half.
	newShare = 0.1
	// idlePasses is how many uninformative passes in a row are taken as significant.
	idlePasses = 5
)

// tally counts the passes whose value the stored cuts already predicted, though the model did not.
type tally struct {
	centre, predicted float64 // f and v of the last step
	value             float64 // of the sum, in the pass under way
	known             float64 // the same by the cuts from before it
	idle              int     // passes in a row in which those cuts explain the model's error
}

func (t *tally) setPrediction(centre, predicted float64) { t.centre, t.predicted = centre, predicted }

func (t *tally) beginPass() { t.value, t.known = 0, 0 }

func (t *tally) add(value, known float64) { t.value, t.known = t.value+value, t.known+known }

func (t *tally) endPass() {
	modelError := t.value - t.centre + t.predicted // f(y) − (f − v)
	mispredicted := modelError > worthAdding*t.predicted
	explainedByCuts := t.value-t.known < newShare*modelError
	if mispredicted && explainedByCuts {
		t.idle++
	} else {
		t.idle = 0
	}
}

// NeedsRoom reports, once, that the null steps come from too little room for sums in the
// model, and not from too few evaluations.
func (s *Set) NeedsRoom() bool {
	if s.tally.idle < idlePasses {
		return false
	}
	s.tally.idle = 0
	return true
}
