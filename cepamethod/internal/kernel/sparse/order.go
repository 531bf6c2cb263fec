package sparse

import (
	"math"
	"slices"
)

// Order returns an order of the rows of A in which the Cholesky factor of AAᵀ stays sparse. It is
// the approximate minimum degree order of Amestoy, Davis and Duff. As in COLAMD, the graph of AAᵀ
// is never formed: it is a union of cliques, at first one for each column.
func Order(rows, columns []Vector) []int {
	g := cliqueGraph{
		members: make([][]int, len(columns)), outside: make([]int, len(columns)), counted: make([]int, len(columns)),
		cliques: make([][]int, len(rows)), merged: make([]int, len(rows)), degrees: newTournament(len(rows)),
	}
	for i, row := range rows {
		for j := range row.All {
			g.members[j], g.cliques[i] = append(g.members[j], i), append(g.cliques[i], j)
		}
	}
	for i, cliques := range g.cliques {
		var degree int
		for _, j := range cliques {
			degree += len(g.members[j]) - 1
		}
		g.degrees.set(i, degree)
	}
	for len(g.order) < len(rows) {
		g.eliminate(g.degrees.least())
	}
	return g.order
}

// cliqueGraph is the graph of the rows that are not yet in the order.
type cliqueGraph struct {
	members [][]int // by clique: its rows, or nil once it is part of another
	cliques [][]int // by row
	degrees tournament
	order   []int

	outside         []int // by clique: how many of its rows are not neighbours of the pivot
	counted, merged []int // by clique and by row: the length of the order when it was last visited
}

// take appends row i to the order.
func (g *cliqueGraph) take(i int) {
	g.order = append(g.order, i)
	g.degrees.set(i, math.MaxInt)
}

// eliminate takes the pivot, and merges its cliques into one. A neighbour that is in no other
// clique causes no more fill, and is taken too.
func (g *cliqueGraph) eliminate(pivot int) {
	g.take(pivot)
	if len(g.cliques[pivot]) == 0 {
		return
	}
	neighbours := g.merge(pivot)
	union, kept := g.cliques[pivot][0], neighbours[:0]
	for _, i := range neighbours {
		g.cliques[i] = slices.DeleteFunc(g.cliques[i], func(j int) bool { return g.members[j] == nil || g.outside[j] == 0 })
		if len(g.cliques[i]) == 0 {
			g.take(i)
		} else {
			kept = append(kept, i)
		}
	}
	for _, i := range kept {
		degree := len(kept) - 1
		for _, j := range g.cliques[i] {
			degree += g.outside[j]
		}
		g.degrees.set(i, degree)
		g.cliques[i] = append(g.cliques[i], union)
	}
	g.members[union] = kept
}

// merge empties the pivot's cliques and returns their other rows. It sets outside for every
// clique of those.
func (g *cliqueGraph) merge(pivot int) (neighbours []int) {
	now := len(g.order)
	g.merged[pivot] = now
	for _, j := range g.cliques[pivot] {
		for _, i := range g.members[j] {
			if g.merged[i] != now {
				g.merged[i], neighbours = now, append(neighbours, i)
			}
		}
		g.members[j] = nil
	}
	for _, i := range neighbours {
		for _, j := range g.cliques[i] {
			if g.counted[j] != now {
				g.counted[j], g.outside[j] = now, len(g.members[j])
			}
			g.outside[j]--
		}
	}
	return neighbours
}

// tournament is a tournament tree, which finds the least of some keys as they change.
type tournament struct {
	keys    []int
	winners []int // by node; the children of node k are 2k and 2k+1, and the leaves come last
}

// newTournament returns a tree whose keys must all be set before least is called.
func newTournament(count int) tournament {
	return tournament{make([]int, count), make([]int, 2*count)}
}

func (t tournament) least() int { return t.winners[1] }

func (t tournament) set(i, key int) {
	node := len(t.keys) + i
	t.keys[i], t.winners[node] = key, i
	for ; node > 1; node /= 2 {
		winner, other := t.winners[node&^1], t.winners[node|1]
		if t.keys[other] < t.keys[winner] {
			winner = other
		}
		t.winners[node/2] = winner
	}
}
