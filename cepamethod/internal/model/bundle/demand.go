package bundle

// AddDemand is AddRay for a constraint that the centre may fail by more than rounding.
// The step must then make up for the negative slack.
func (b *Bundle) AddDemand(normal []float64, slack float64, face int) bool {
	added := b.AddRay(normal, slack, face)
	if added {
		b.entries[len(b.entries)-1].linearised, b.disabled = true, true
	}
	return added
}
