package console

import "github.com/pagerbridge/pagerbridge/bridge"

// The chart's units, which the viewBox in overview.html matches.
const (
	chartHeight = 100
	barPitch    = 10
	// leastBar keeps one lost page visible beside thousands sent.
	leastBar = 3
)

// A chart is a bar for each minute, with what was lost on top of what was sent.
type chart struct {
	Top   int
	Bars  []bar
	Ticks []bridge.Minute
}

type bar struct {
	bridge.Minute
	X, SentY, SentHeight, LostY, LostHeight int
}

func newChart(minutes []bridge.Minute) chart {
	peak := 0
	for _, m := range minutes {
		peak = max(peak, m.Sent+m.Lost)
	}
	c := chart{Top: roundAbove(peak)}
	height := func(n int) int {
		if n == 0 {
			return 0
		}
		return max(n*chartHeight/c.Top, leastBar)
	}
	for i, m := range minutes {
		b := bar{Minute: m, X: i * barPitch, LostHeight: height(m.Lost)}
		b.SentHeight = min(height(m.Sent), chartHeight-b.LostHeight)
		b.SentY = chartHeight - b.SentHeight
		b.LostY = b.SentY - b.LostHeight
		c.Bars = append(c.Bars, b)
		if i%15 == 0 {
			c.Ticks = append(c.Ticks, m)
		}
	}
	return c
}

// roundAbove returns the first of 5, 10, 20, 50, 100... that is at least n.
func roundAbove(n int) int {
	for scale := 1; ; scale *= 10 {
		for _, step := range []int{5, 10, 20} {
			if step*scale >= n {
				return step * scale
			}
		}
	}
}
