package sparse

import "slices"

// Transpose returns the n columns of the matrix that has the given rows.
func Transpose(rows []Vector, n int) []Vector {
	counts := make([]int, n)
	var total int
	for _, row := range rows {
		for j := range row.All {
			counts[j]++
			total++
		}
	}
	columns, indices, values := make([]Vector, n), make([]int, total), make([]float64, total)
	for j, count := range counts {
		columns[j] = Vector{indices[:0:count], values[:0:count]}
		indices, values = indices[count:], values[count:]
	}
	for i, row := range rows {
		for j, value := range row.All {
			c := &columns[j]
			c.indices, c.values = append(c.indices, i), append(c.values, value)
		}
	}
	return columns
}

// Order returns an order of the rows of A in which AAᵀ has a small envelope. Like the reverse
// Cuthill–McKee order, it is that of a breadth-first search through the rows that share a
// column, reversed. A first search finds rows at the edge of that graph to start from.
func Order(rows, columns []Vector) []int {
	order := make([]int, len(rows))
	for i := range order {
		order[i] = i
	}
	for range 2 {
		order = breadthFirst(rows, columns, order)
		slices.Reverse(order)
	}
	return order
}

// breadthFirst searches from each of the starts that no earlier search has reached.
func breadthFirst(rows, columns []Vector, starts []int) []int {
	order, reached, crossed := make([]int, 0, len(rows)), make([]bool, len(rows)), make([]bool, len(columns))
	reach := func(i int) {
		if !reached[i] {
			order, reached[i] = append(order, i), true
		}
	}
	next := 0
	for _, start := range starts {
		for reach(start); next < len(order); next++ {
			for j := range rows[order[next]].All {
				if crossed[j] {
					continue
				}
				crossed[j] = true
				for i := range columns[j].All {
					reach(i)
				}
			}
		}
	}
	return order
}
