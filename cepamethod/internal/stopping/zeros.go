package stopping

import (
	"math"
)

const (
	// tiny is the largest |xⱼ|/sⱼ that may stand for 0.
	tiny = 1e-3
	// kinkErrors bounds |xⱼ|·Σλᵢ|gᵢⱼ − ḡⱼ|/ε at a kink. The bound is 2 for w·|xⱼ| alone, and this
	// leaves as much again for the rest of f.
	kinkErrors = 4
)

// Zeros returns the variables of a stationary candidate that lie at a kink at 0, as far as the
// aggregate can tell. It makes no call, and returns none after Restart. With ḡ = Σλᵢgᵢ, they have
//
//	|xⱼ| ≤ tiny·sⱼ,   sⱼ·maxᵢ|gᵢⱼ − ḡⱼ| > η over the cuts with weight,   |xⱼ|·Σλᵢ|gᵢⱼ − ḡⱼ| ≤ 4ε + 3ρ + 10σ.
//
// The second says that the derivative jumps. The third holds if it does so at 0, since a cut from the
// other side then has an error of |xⱼ| times the jump.
func (t *Test) Zeros() (variables []int) {
	if t.stationarity == nil || t.stationarity.aggregate == nil {
		return nil
	}
	a := t.stationarity.aggregate
	for j, x := range t.X {
		if math.Abs(x) > tiny*t.scale[j] {
			continue
		}
		largest, mean := a.deviation(j)
		if largest*t.scale[j] > t.tolerance.subgradient() && math.Abs(x)*mean <= kinkErrors*a.sum.Error+t.tolerance.errors() {
			variables = append(variables, j)
		}
	}
	return variables
}

// deviation returns the largest |gᵢⱼ − ḡⱼ| of the cuts with weight, and the weighted mean.
func (a *aggregate) deviation(j int) (largest, mean float64) {
	for i, p := range a.planes {
		if a.weights[i] > 0 && !p.IsConstraint {
			d := math.Abs(p.Subgradient[j] - a.cut.Subgradient[j])
			largest, mean = max(largest, d), mean+a.weights[i]*d
		}
	}
	return largest, mean
}
