// Package knob is TEMPORARY.
package knob

import (
	"os"
	"strconv"
	"strings"
)

var All = map[string]*float64{}

func K(name string, v float64) *float64 {
	for _, kv := range strings.Split(os.Getenv("K"), ",") {
		if k, s, _ := strings.Cut(kv, "="); k == name {
			v, _ = strconv.ParseFloat(s, 64)
		}
	}
	All[name] = &v
	return &v
}

var Trace = os.Getenv("TRACE") != ""
