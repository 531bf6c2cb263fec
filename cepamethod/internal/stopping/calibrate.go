package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// calibrations bounds the rounds that fit the local scale. Each halves its error, in logarithms.
const calibrations = 12

// shrinkLocalScale returns the change of f when each variable moves by 3% of its local scale. It
// first shrinks that from the scale toward |xⱼ|, until the change is about V at most.
func (t *prober) shrinkLocalScale() (changes []float64) {
	copy(t.local, t.scale)
	changes, all := make([]float64, len(t.X)), make([]int, len(t.X))
	for j := range all {
		all[j] = j
	}
	t.fitLocal(changes, all, func(j int, large float64) float64 {
		if changes[j] > overshoot*large {
			return max(math.Abs(t.X[j]), t.local[j]*math.Sqrt(large/changes[j]))
		}
		return t.local[j]
	})
	return changes
}

// changingBy returns the variables whose changes are at most so large.
func changingBy(most float64, changes []float64) (variables []int) {
	for j, change := range changes {
		if change <= most {
			variables = append(variables, j)
		}
	}
	return variables
}

// growLocalScale grows that of the flat variables until a move of 3% changes f by V/1000. One that
// f ignores keeps its scale.
func (t *prober) growLocalScale(flat []int, changes []float64) {
	t.fitLocal(changes, slices.Clone(flat), func(j int, large float64) float64 {
		grown := t.local[j] * min(math.Sqrt(displacement*large/changes[j]), 1/nearby)
		if changes[j] < nearby*large && grown < t.widest(j) {
			return grown
		}
		return t.local[j]
	})
	for _, j := range flat {
		if changes[j] <= t.tolerance.value() {
			t.local[j] = t.scale[j]
		}
	}
}

// fitLocal measures the changes of the variables, and replaces the local scale of each by the next one
// for that change and V, until none differs.
func (t *prober) fitLocal(changes []float64, pending []int, next func(j int, large float64) float64) {
	d := t.randomDirection(slices.Repeat([]float64{displacement}, len(t.X)))
	for round := 0; round < calibrations && len(pending) > 0; round++ {
		t.measureChanges(changes, floats.MulTo(make([]float64, len(d)), d, t.local), pending)
		large := t.tolerance.large()
		pending = slices.DeleteFunc(pending, func(j int) bool {
			if local := next(j, large); large > 0 && local != t.local[j] {
				t.local[j] = local
				return false
			}
			t.tolerance.observe(changes[j])
			return true
		})
	}
}

// widest returns the bound on the local scale of a variable that hardly changes f. Differences cannot
// tell a small derivative from 0, and so must look far.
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

// constrains reports whether variable j has a nonzero derivative in some nonlinear constraint.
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
	finitediff.New(len(t.X), value, t.problem.Region, scaling.New(t.local, nil), func(f float64) bool { return dense.Finite(f) }).MeasureNoise(p)
	t.tolerance.noise = max(t.tolerance.noise, p.NoiseLevel)
}
