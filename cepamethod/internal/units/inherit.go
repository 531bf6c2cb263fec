package units

// Inherit takes the typical sizes of an earlier run.
func (s *Sizes) Inherit(from *Sizes) {
	copy(s.typical, from.typical)
	copy(s.widened, from.widened)
}

// InheritSlopes takes what the slopes of an earlier run on the same objective showed.
func (s *Sizes) InheritSlopes(from *Sizes) {
	copy(s.steepest, from.steepest)
	copy(s.widest, from.widest)
}
