package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
	"example.com/cepa/examples/internal/stackloss"
)

type (
	problems            = []conformance.Problem
	constrainedProblems = []conformance.ConstrainedProblem
)

func knownMethods() map[string]conformance.Factory {
	return map[string]conformance.Factory{
		"CEPA":        func() optimize.Method { return &cepamethod.CEPA{} },
		"Conceptual":  func() optimize.Method { return &cepamethod.Conceptual{} },
		"BFGS":        func() optimize.Method { return &optimize.BFGS{} },
		"LBFGS":       func() optimize.Method { return &optimize.LBFGS{} },
		"CG":          func() optimize.Method { return &optimize.CG{} },
		"Nelder-Mead": func() optimize.Method { return &optimize.NelderMead{} },
	}
}

func problemSets() map[string]func() problems {
	haarala := func() problems { return conformance.Haarala(50) }
	planted := func() problems { return slices.Concat(conformance.Planted(10, 1), conformance.Planted(40, 1)) }
	return map[string]func() problems{
		"quick":     quick,
		"lv":        conformance.LuksanVlcek,
		"haarala":   haarala,
		"planted":   planted,
		"nonsmooth": func() problems { return slices.Concat(conformance.LuksanVlcek(), haarala(), planted()) },
		"smooth":    conformance.GonumSmooth,
		"large":     func() problems { return conformance.Haarala(1000) },
	}
}

func constrainedSets() map[string]func() constrainedProblems {
	part := func(linear bool) func() constrainedProblems {
		return func() constrainedProblems {
			return slices.DeleteFunc(conformance.Constrained(), func(p conformance.ConstrainedProblem) bool {
				return linear != (len(p.Inequalities)+len(p.Equalities) == 0)
			})
		}
	}
	return map[string]func() constrainedProblems{"constrained": conformance.Constrained, "linear": part(true), "nonlinear": part(false)}
}

func setNames() string {
	return names(problemSets()) + "; or, with constraints, from " + names(constrainedSets())
}

// quick is the least-absolute-deviation fit of the stack loss data, whose optimum
// is that of its linear program, and a few standard problems. Rosenbrock is smooth.
func quick() problems {
	design, loss := stackloss.Data()
	fit, err := adapters.Affine(adapters.L1(), design, loss).Problem(4)
	if err != nil {
		panic(err) // The shapes are fixed.
	}
	return append(
		problems{{Name: "StackLoss", Func: fit.Func, Grad: fit.Grad, Start: make([]float64, 4), Optimum: 42.0811594203, Convex: true}},
		slices.DeleteFunc(conformance.LuksanVlcek(), func(p conformance.Problem) bool {
			return !slices.Contains([]string{"Rosenbrock", "Crescent", "Shor", "Maxquad", "Maxl"}, p.Name)
		})...)
}

// choice is what a flag may name.
type choice interface {
	conformance.Factory | func() problems | func() constrainedProblems
}

func names[T choice](known map[string]T) string {
	return strings.Join(slices.Sorted(maps.Keys(known)), ", ")
}

// lookUp finds a name, ignoring case and hyphens.
func lookUp[T choice](kind, name string, known map[string]T) (string, T, error) {
	plain := strings.NewReplacer("-", "", " ", "")
	for key, value := range known {
		if strings.EqualFold(plain.Replace(key), plain.Replace(name)) {
			return key, value, nil
		}
	}
	return "", nil, fmt.Errorf("there is no %s %q; choose from %s", kind, name, names(known))
}

func chooseMethods(list string) (chosen []conformance.Contender, err error) {
	for _, name := range strings.Split(list, ",") {
		name, factory, err := lookUp("method", name, knownMethods())
		if err != nil {
			return nil, err
		}
		chosen = append(chosen, conformance.Contender{Name: name, New: factory})
	}
	return chosen, nil
}

// chooseProblems returns the problems of the sets, which are all of one kind or all of the other.
func chooseProblems(list string, maxN int) (free problems, constrained constrainedProblems, err error) {
	for _, name := range strings.Split(list, ",") {
		if _, set, err := lookUp("set", name, problemSets()); err == nil {
			free = append(free, set()...)
		} else if _, set, err := lookUp("set", name, constrainedSets()); err == nil {
			constrained = append(constrained, set()...)
		} else {
			return nil, nil, fmt.Errorf("there is no set %q; choose from %s", name, setNames())
		}
	}
	if len(free) > 0 && len(constrained) > 0 {
		return nil, nil, fmt.Errorf("%s mixes sets with and without constraints, whose tables differ", list)
	}
	large := func(p conformance.Problem) bool { return maxN != 0 && len(p.Start) > maxN }
	free = slices.DeleteFunc(free, large)
	constrained = slices.DeleteFunc(constrained, func(p conformance.ConstrainedProblem) bool { return large(p.Problem) })
	if len(free)+len(constrained) == 0 {
		return nil, nil, fmt.Errorf("no problem of %s has at most %d variables", list, maxN)
	}
	return free, constrained, nil
}
