package planted

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
)

// Gradient is the source of a problem's Grad.
type Gradient string

// The sources of a gradient.
const (
	Exact       Gradient = "exact"
	None        Gradient = "none"
	Differenced Gradient = "fd"
	Single      Gradient = "float32"
)

// Noise is a kind of error in the values.
type Noise string

// The kinds of noise.
const (
	Hashed  Noise = "hash"    // a fixed function of the bits of x
	Digits  Noise = "digits"  // rounding to a few decimal digits
	Float32 Noise = "float32" // rounding to single precision
)

// Hidden is the value that Func has where a hidden linear constraint is violated.
type Hidden string

// The values outside a hidden constraint.
const (
	Infinite Hidden = "Inf"
	NaN      Hidden = "NaN"
	Huge     Hidden = "huge"
)

// Activity says whether constraints are active at the minimum.
type Activity string

// Active constraints pass through the minimum, with positive multipliers.
const (
	Active   Activity = "active"
	Inactive Activity = "inactive"
)

// Warm is the origin of a snapshot to start from.
type Warm string

// The origins of a snapshot.
const (
	Resumed Warm = "resumed" // an interrupted run on the same problem
	Foreign Warm = "foreign" // a run on another problem of the same dimension
)

// Features are the traits of a problem. A zero field means that the trait is absent.
type Features struct {
	N        int
	Shape    Shape
	Gradient Gradient

	Rotated bool
	Curved  bool // the variables pass through a curved one-to-one map
	Warped  bool // the value passes through a rising concave function

	XUnits, FUnit     bool
	XOffsets, FOffset bool // large beside the range
	Integer           bool // the start and the minimiser are integer multiples of the units
	ZeroStart         bool // the start is zero, apart from XOffsets

	Hidden       Hidden
	ActiveHidden bool
	Noise        Noise
	Bounds, Rows Activity

	Tolerance   float64
	LeastMemory bool // the run is to have the least MaxMemory that is accepted
	Warm        Warm
}

// Draw returns the features of a seed. Each is drawn independently, except that
// LeastMemory raises N to where the model is limited.
func Draw(seed uint64) Features {
	r := rand.New(rand.NewPCG(seed, 1))
	f := Features{
		N:           1 + r.IntN(8),
		Shape:       pick(r, Quadratic, L1, Max, Norm, Mixed, Quartic, Huber),
		Gradient:    pick(r, Exact, Exact, Exact, Exact, None, None, Differenced, Single),
		Rotated:     maybe(r, 0.5, true),
		Curved:      maybe(r, 0.2, true),
		Warped:      maybe(r, 0.2, true),
		XUnits:      maybe(r, 0.3, true),
		FUnit:       maybe(r, 0.3, true),
		XOffsets:    maybe(r, 0.15, true),
		FOffset:     maybe(r, 0.25, true),
		Integer:     maybe(r, 0.25, true),
		ZeroStart:   maybe(r, 0.2, true),
		Hidden:      maybe(r, 0.2, Infinite, NaN, Huge),
		Noise:       maybe(r, 0.2, Hashed, Digits, Float32),
		Bounds:      maybe(r, 0.25, Active, Inactive),
		Rows:        maybe(r, 0.2, Active, Inactive),
		Tolerance:   maybe(r, 0.15, 1e-2, 1e-3, 1e-6),
		LeastMemory: maybe(r, 0.04, true),
		Warm:        maybe(r, 0.15, Resumed, Foreign),
	}
	f.ActiveHidden = maybe(r, 0.5, true) && f.Hidden != ""
	if f.LeastMemory {
		f.N = 20 + r.IntN(11)
	}
	return f
}

// MayStall reports whether two or more hard features meet, so that ErrStalled is a fair end.
func (f Features) MayStall() bool {
	estimated := f.Gradient == None || f.Gradient == Differenced
	count := 0
	hardFeatures := []bool{
		f.ActiveHidden,
		f.Noise != "",
		f.EstimatesKinks(),
		f.LeastMemory && f.Shape.Kinked(),
		f.LeastMemory && estimated,
		f.LeastMemory && f.XUnits,
	}
	for _, hard := range hardFeatures {
		if hard {
			count++
		}
	}
	return count >= 2
}

// EstimatesKinks reports whether differences are taken of a function with kinks.
func (f Features) EstimatesKinks() bool {
	return (f.Gradient == None || f.Gradient == Differenced) && f.Shape.Kinked()
}

// GradIsNoise reports whether Grad takes narrow differences of noisy values. It then does not match
// Func, and an error that says so is the right end.
func (f Features) GradIsNoise() bool { return f.Gradient == Differenced && f.Noise != "" }

// String lists the features that are present.
func (f Features) String() string {
	var words []string
	v := reflect.ValueOf(f)
	for i := range v.NumField() {
		switch name, field := v.Type().Field(i).Name, v.Field(i); {
		case field.IsZero():
		case field.Kind() == reflect.Bool:
			words = append(words, name)
		default:
			words = append(words, fmt.Sprintf("%s=%v", name, field))
		}
	}
	return strings.Join(words, " ")
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// maybe returns one of the choices with the given probability, and otherwise the zero value.
func maybe[T any](r *rand.Rand, probability float64, choices ...T) (chosen T) {
	if choice := pick(r, choices...); r.Float64() < probability {
		return choice
	}
	return chosen
}

func between(r *rand.Rand, low, high float64) float64 { return low + (high-low)*r.Float64() }
