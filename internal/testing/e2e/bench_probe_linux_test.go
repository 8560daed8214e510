package e2e

import (
	"bufio"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A probe is a steady trickle of HIGH pages to the sink, to see whether other work holds them up.
type probe struct {
	name      string
	recipient func(n int) string
	gap       time.Duration
	// after is how long after its submission a page is due at the sink.
	after time.Duration
	// first keeps its pages' numbers apart from all others.
	first int
}

func urgentPages() probe {
	return probe{name: "urgent", recipient: benchPhone, gap: 20 * time.Millisecond, first: 10_000_000}
}

// alarmSettings are for escalations: nobody answers, so each page comes a second time.
const alarmSettings = `subscriber.nurse = { devices = ["sms:12025560001"], escalate = { after = "1s", to = "12025560002" } }`

func escalations() probe {
	return probe{name: "escalation", recipient: always("nurse"), gap: 100 * time.Millisecond, after: time.Second, first: 20_000_000}
}

// during sends for as long as the work lasts, and reports how late the pages came.
func (p probe) during(b *testing.B, r *rig, s *sink, work func()) {
	conn, err := new(net.Dialer).DialContext(b.Context(), "tcp", r.web)
	testenv.NoError(b, err)
	defer conn.Close()
	c, page := &benchConn{Conn: conn, in: bufio.NewReader(conn)}, benchPage{recipient: p.recipient, control: `deliveryPriority="HIGH"`}
	var due []time.Time
	stop, stopped := make(chan struct{}), make(chan error, 1)
	go func() {
		pace := time.NewTicker(p.gap)
		defer pace.Stop()
		for {
			due = append(due, time.Now().Add(p.after))
			if err := page.send(c, p.first+len(due)-1); err != nil {
				stopped <- err
				return
			}
			select {
			case <-pace.C:
			case <-stop:
				stopped <- nil
				return
			}
		}
	}()
	work()
	close(stop)
	testenv.NoError(b, <-stopped)

	late := make([]float64, len(due))
	for i := range due {
		testenv.Eventually(b, p.name, func() bool { return s.arrival(p.first + i).After(due[i]) })
		late[i] = s.arrival(p.first+i).Sub(due[i]).Seconds() * 1000
	}
	b.ReportMetric(float64(len(late)), p.name+"-count")
	b.ReportMetric(median(late), p.name+"-median-ms")
	b.ReportMetric(slices.Max(late), p.name+"-worst-ms")
}
