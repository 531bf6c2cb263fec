package model

// pieceRounds bounds how often the known quadratic pieces refine one step. More
// rounds cost time and save no more calls.
const pieceRounds = 8

// Pieces is the Refiner that guesses cuts from the quadratic pieces that the
// model has seen. On a smooth stretch the metric does that work.
type Pieces struct{}

// Refine implements Refiner.
func (Pieces) Refine(m *Model, round int) bool {
	return round < pieceRounds && !m.parameters.Smooth && m.bundle.Pieces.AddVirtual(&m.step)
}

// NoRefiner is the Refiner that adds nothing.
type NoRefiner struct{}

// Refine implements Refiner.
func (NoRefiner) Refine(*Model, int) bool { return false }
