package sparse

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
