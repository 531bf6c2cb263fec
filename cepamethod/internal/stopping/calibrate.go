package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/diff"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/units"
)

// calibrations bounds the rounds that fit the local scale. Each halves its error, in logarithms.
const calibrations = 12

// calibrate fits the local scale to f, and returns the variables that do not change f when they move
// by 3% of their scale. Such a variable's local scale grows until that move changes f by V/1000, and
// one that changes it by far more than V shrinks toward |xⱼ|.
func (t *prober) calibrate() (flat []int) {
	copy(t.local, t.scale)
	d := t.randomDirection(slices.Repeat([]float64{displacement}, len(t.X)))
	changes, pending := make([]float64, len(d)), make([]int, len(d))
	for j := range pending {
		pending[j] = j
	}
	for round := 0; round < calibrations && len(pending) > 0; round++ {
		t.measureChanges(changes, floats.MulTo(make([]float64, len(d)), d, t.local), pending)
		large := t.tolerance.large()
		pending = slices.DeleteFunc(pending, func(j int) bool {
			change, local := changes[j], t.local[j]
			invisible := change <= t.tolerance.value()
			if round == 0 && invisible && !t.constrains(j) {
				flat = append(flat, j)
			}
			tooLarge := change > overshoot*large && local > math.Abs(t.X[j])
			tooSmall := change < nearby*large && (local > t.scale[j] || round == 0 && invisible)
			grown := local * min(math.Sqrt(displacement*large/change), 1/nearby)
			switch {
			case large == 0:
			case tooLarge:
				t.local[j] = max(math.Abs(t.X[j]), local*math.Sqrt(large/change))
				return false
			case tooSmall && grown < t.widest(j):
				t.local[j] = grown
				return false
			case tooSmall && invisible:
				t.local[j] = t.scale[j] // f ignores it.
			}
			t.tolerance.observe(change)
			return true
		})
	}
	return flat
}

// widest returns the bound on the local scale of a variable that hardly changes f. Differences cannot
// tell a gentle slope from none, and so must look far.
func (t *prober) widest(j int) float64 {
	lower, upper := t.problem.Region.Bounds(j)
	if t.HasGrad || t.problem.Region.Rows() > 0 {
		return min(t.reach, upper-lower)
	}
	return min(farthest*t.scale[j], upper-lower)
}

// measureChanges sets |f(x + dⱼeⱼ) − f(x)| for the variables, or NaN outside the domain of f. With
// Grad and many variables it takes |dⱼ|·max(|gⱼ(x)|, |gⱼ(x + d)|) instead, which costs one call for all.
func (t *prober) measureChanges(changes, d []float64, variables []int) {
	together := t.HasGrad && len(variables) > fewFlat
	inside, axis := together && (t.evaluate(d, 1) || t.evaluate(d, -1)), make([]float64, len(d))
	for _, j := range variables {
		axis[j], changes[j] = d[j], math.NaN()
		if inside {
			changes[j] = math.Abs(d[j]) * max(math.Abs(t.G[j]), math.Abs(t.probe.G[j]))
		} else if !together && t.evaluate(axis, 1) {
			changes[j] = math.Abs(t.rise())
		}
		axis[j] = 0
	}
}

// constrains reports whether variable j has a slope in some nonlinear constraint.
func (t *prober) constrains(j int) bool {
	for k := range t.Constraints.Len() {
		if t.Constraints.Gradients.Row(k)[j] != 0 {
			return true
		}
	}
	return false
}

// measureNoise sets σ from third differences along a ray, by the method of Moré and Wild.
func (t *prober) measureNoise() {
	value := oracle.Serial(func(x []float64) float64 {
		if !t.problem.Region.Project(x) || !t.evaluateAt(x) {
			return math.NaN()
		}
		return t.probe.F
	}, len(t.X))
	p := &oracle.Sample{X: t.X, F: t.F, G: make([]float64, len(t.X))}
	diff.New(len(t.X), value, t.problem.Region, units.New(t.local, nil), func(f float64) bool { return dense.Finite(f) }).MeasureNoise(p)
	t.tolerance.noise = p.Jitter
}
