package blocks

// consistency tells noise from nonconvexity, by the excess of a cut over a value of its own group.
type consistency struct {
	groupNoise, groupExcess float64 // the largest in the group under way: beyond rounding, and beyond an LP solver's noise
	noise                   float64 // the sum of the former over the groups of this pass
	excess                  float64 // the largest of the latter
	worstGroup              int     // the group that had it

	relativeNoise float64 // the largest noise of a pass, over the magnitude of its terms
	contradicted  bool    // some excess was more than noise
}

func (c *consistency) beginPass() { c.noise, c.excess = 0, 0 }

// observe takes in the excess of a cut whose terms have the magnitude.
func (c *consistency) observe(excess, magnitude float64) {
	c.groupNoise = max(c.groupNoise, excess-cancellation*magnitude)
	c.groupExcess = max(c.groupExcess, excess-solverNoise*magnitude)
}

func (c *consistency) endGroup(group int) {
	if c.noise += c.groupNoise; c.groupExcess > c.excess {
		c.excess, c.worstGroup = c.groupExcess, group
	}
	c.groupNoise, c.groupExcess = 0, 0
}

// classifyPass ends a pass over so many groups, whose terms have the magnitude. A group's value may be the
// small difference of terms as large as those of a mean group, so it may have their noise too.
func (c *consistency) classifyPass(magnitude float64, groups int) {
	c.contradicted = c.excess > max(cancellation, solverNoise/float64(groups))*magnitude
	if c.noise > cancellation*magnitude && magnitude > 0 {
		c.relativeNoise = min(max(c.relativeNoise, c.noise/magnitude), solverNoise)
	}
}
