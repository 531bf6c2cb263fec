// Package stackloss holds 21 days of a plant that oxidises ammonia, from K. A.
// Brownlee, Statistical Theory and Methodology in Science and Engineering, 1965.
// The data are in the public domain, according to statsmodels.
package stackloss

import "gonum.org/v1/gonum/mat"

// Data returns the design, whose columns are the air flow, the water temperature,
// the acid concentration and a constant 1, and the stack loss.
func Data() (design *mat.Dense, loss []float64) {
	days := [][4]float64{
		{80, 27, 89, 42}, {80, 27, 88, 37}, {75, 25, 90, 37}, {62, 24, 87, 28},
		{62, 22, 87, 18}, {62, 23, 87, 18}, {62, 24, 93, 19}, {62, 24, 93, 20},
		{58, 23, 87, 15}, {58, 18, 80, 14}, {58, 18, 89, 14}, {58, 17, 88, 13},
		{58, 18, 82, 11}, {58, 19, 93, 12}, {50, 18, 89, 8}, {50, 18, 86, 7},
		{50, 19, 72, 8}, {50, 19, 79, 8}, {50, 20, 80, 9}, {56, 20, 82, 15},
		{70, 20, 91, 15},
	}
	design = mat.NewDense(len(days), 4, nil)
	for i, day := range days {
		design.SetRow(i, []float64{day[0], day[1], day[2], 1})
		loss = append(loss, day[3])
	}
	return design, loss
}
