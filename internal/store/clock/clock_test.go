package clock_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/store/clock"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// started returns a clock that has seen the true time.
func started() *clock.Clock {
	c := clock.New()
	c.Observe(time.Now(), time.Now())
	c.Follow(clock.Setting{})
	return c
}

// observe shows it a wall clock that is ahead of the true time.
func observe(c *clock.Clock, ahead time.Duration) { c.Observe(time.Now(), time.Now().Add(ahead)) }

func expect(t *testing.T, c *clock.Clock, ahead, skew time.Duration) {
	t.Helper()
	testenv.Equal(t, "ahead and skew", []time.Duration{time.Until(c.Now()), c.Skew()}, []time.Duration{ahead, skew})
}

func TestDriftIsFollowedAndAStepIsNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, drift := started(), time.Duration(0)
		for range 100 {
			time.Sleep(time.Hour)
			drift += 1800 * time.Millisecond
			observe(c, drift)
			expect(t, c, drift, 0)
		}
		for _, step := range []time.Duration{2 * time.Second, -time.Hour, 0} {
			observe(c, drift+step)
			expect(t, c, drift, -step)
		}
	})
}

func TestASmallStepBackIsWaitedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := started()
		expect(t, c, 0, 0)
		observe(c, -time.Second/2)
		expect(t, c, 0, 0)
		time.Sleep(time.Second)
		expect(t, c, -time.Second/2, 0)
	})
}

func TestASlowOrOvertakenReadingIsNoStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, asked := started(), time.Now()
		time.Sleep(5 * time.Second)
		c.Observe(asked, asked)
		expect(t, c, 0, 0)
		observe(c, time.Hour)
		c.Observe(asked, asked)
		expect(t, c, 0, -time.Hour)
	})
}

func TestAPausedNodeCatchesUpWithTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := started()
		observe(c, time.Minute) // which its own monotonic clock has missed
		c.CatchUp(time.Now().Add(time.Minute-time.Second), 0)
		expect(t, c, time.Minute, 0)
	})
}

func TestNodesSettleOnOneSetting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := started()
		observe(c, -time.Hour)
		c.Follow(clock.Setting{})
		own, unsaved := c.Setting()
		testenv.Equal(t, "unsaved", unsaved, true)

		other := clock.Setting{Skew: own.Skew + time.Millisecond}
		c.Follow(clock.ParseSetting(other.Note().Value))
		expect(t, c, time.Millisecond, other.Skew)

		c.Follow(other.BackToWall())
		c.Follow(other) // read before that
		expect(t, c, -time.Hour, 0)
		_, unsaved = c.Setting()
		testenv.Equal(t, "unsaved", unsaved, false)
	})
}

func TestASlowFirstReadingIsNoStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, asked := clock.New(), time.Now()
		time.Sleep(5 * time.Second)
		c.Observe(asked, asked)
		c.Follow(clock.Setting{})
		observe(c, 0)
		expect(t, c, 0, 0)
		observe(c, 2*time.Second)
		expect(t, c, 0, -2*time.Second)
	})
}

func TestAHeartbeatOfAnEarlierEraIsNotCaughtUpWith(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := started()
		c.Follow(clock.Setting{Skew: time.Hour}.BackToWall())
		c.CatchUp(time.Now().Add(time.Hour), 0)
		expect(t, c, 0, 0)
	})
}
