package adapters

import (
	"reflect"

	"gonum.org/v1/gonum/mat"
)

// isNil reports whether m is nil, a nil of some concrete type, or the transpose
// of either. The methods of such a matrix are likely to panic.
func isNil(m mat.Matrix) bool {
	switch v := reflect.ValueOf(m); v.Kind() {
	case reflect.Invalid:
		return true
	case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Func, reflect.Chan:
		if v.IsNil() {
			return true
		}
	default:
	}
	transpose, ok := m.(mat.Untransposer)
	return ok && isNil(transpose.Untranspose())
}
