package design

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

// pass is the state of one visit to every block. It is reused, so that a call allocates nothing.
type pass struct {
	blocks  []block
	stripes []stripe

	x, byRow []float64
	loss     Loss
	visit    visitor

	claimed atomic.Int64 // stripes
	helpers sync.WaitGroup
	help    func() // a helper's goroutine; making it for each call would allocate
}

// visitor does a pass's work on a block of a stripe.
type visitor func(p *pass, s *stripe, k *block)

// stripe is the result of some consecutive blocks, and the room to compute it.
type stripe struct {
	value    float64
	grad     []float64
	highest  *block // the one with that value, in a maximum
	r, slope []float64
}

// begin returns a pass with these arguments, which must be given to end.
func (d *Dense) begin(x, byRow []float64, loss Loss) *pass {
	p, ok := d.passes.Get().(*pass)
	if !ok {
		p = &pass{blocks: d.blocks, stripes: make([]stripe, d.stripes)}
		p.help = func() {
			defer p.helpers.Done()
			p.work()
		}
		for i, h := 0, d.blocks[0].rows; i < d.stripes; i++ {
			room := make([]float64, d.columns+2*h)
			p.stripes[i] = stripe{r: room[:h], slope: room[h : 2*h], grad: room[2*h:]}
		}
	}
	p.x, p.byRow, p.loss = x, byRow, loss
	return p
}

func (d *Dense) end(p *pass) {
	p.x, p.byRow, p.loss = nil, nil, nil
	d.passes.Put(p)
}

// run visits every block, and those of a stripe in order.
func (p *pass) run(visit visitor) {
	p.visit = visit
	p.claimed.Store(0)
	if len(p.stripes) > 1 {
		for range min(len(p.stripes), runtime.GOMAXPROCS(0)) - 1 {
			p.helpers.Add(1)
			go p.help()
		}
	}
	p.work()
	p.helpers.Wait()
}

// work visits stripes until none is left.
func (p *pass) work() {
	count := len(p.stripes)
	for i := int(p.claimed.Add(1)) - 1; i < count; i = int(p.claimed.Add(1)) - 1 {
		s := &p.stripes[i]
		s.value, s.highest = 0, nil
		clear(s.grad)
		for k := i * len(p.blocks) / count; k < (i+1)*len(p.blocks)/count; k++ {
			p.visit(p, s, &p.blocks[k])
		}
	}
}

// evaluate returns the loss of a block, and its slope, which is in the stripe's room.
func (p *pass) evaluate(s *stripe, k *block) (f float64, slope []float64) {
	r, slope := s.r[:k.rows], s.slope[:k.rows]
	k.residuals(r, p.x)
	clear(slope)
	return p.loss(slope, r), slope
}

// total adds the stripes' gradients to grad, and returns the sum of their values.
func (p *pass) total(grad []float64) (f float64) {
	for i := range p.stripes {
		f += p.stripes[i].value
		floats.Add(grad, p.stripes[i].grad)
	}
	return f
}

// offer keeps the first block with the highest value f, or one whose value is NaN.
func (s *stripe) offer(k *block, f float64) {
	if s.highest == nil || f > s.value || math.IsNaN(f) {
		s.highest, s.value = k, f
	}
}
