package cepamethod

import "example.com/cepa/cepamethod/internal/solver"

// Without returns a CEPA that lacks one of its parts.
func Without(part solver.Part) *CEPA { return &CEPA{without: part} }
