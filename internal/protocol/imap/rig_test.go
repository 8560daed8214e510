package imap

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A rig is an input between a mailbox in memory and a real bridge, on a fake clock.
type rig struct {
	*bridgetest.Rig
	t            *testing.T
	settings     bridge.Config
	config       Config
	pager, relay *bridgetest.Link
	pipes        *testenv.Pipes
	box          *mailtest.Mailbox
	input        *Input
	stop         func()
}

// withRig leaves it to the test to start the input.
func withRig(t *testing.T, test func(*testing.T, *rig)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, pager: &bridgetest.Link{}, relay: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByToken}}, pipes: testenv.NewPipes()}
		on := func(link, address string) []bridge.Device { return []bridge.Device{{Link: link, Address: address}} }
		r.settings = bridge.Config{
			Links: []bridge.LinkConfig{{Name: "pager", Link: r.pager}, {Name: "relay", Link: r.relay}},
			Subscribers: []bridge.Subscriber{
				{Name: "desk", Devices: on("pager", "desk")},
				{Name: "ann", Devices: on("pager", "ann")},
				{Name: "chief", Devices: on("pager", "chief"), AuthorizationCode: "Code7"},
				{Name: "bob", Devices: on("relay", "bob@ward.test")},
			},
			Routes: []bridge.Route{{Match: "*555*", Links: []string{"pager"}}},
		}
		r.config = Config{
			Name: "box", Address: "127.0.0.1:1", User: mailtest.User, Password: mailtest.Password, // the address is never dialled
			Senders: bridge.Patterns{"*@example.org"}, To: "desk",
		}
		r.Rig, r.box = bridgetest.Start(t, r.settings), mailtest.NewMailbox(t, r.pipes)
		test(t, r)
	})
}

// start runs one more input, as a restart or another node does.
func (r *rig) start() {
	testenv.Equal(r.t, "problems", r.config.Validate(), nil)
	mailbox, err := NewMailbox(r.config)
	testenv.NoError(r.t, err)
	mailbox.dial = func(context.Context, string, string) (net.Conn, error) { return r.pipes.Dial("127.0.0.1"), nil }
	input := NewInput(mailbox, r.Bridge, r.Log)
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := input.Serve(ctx, nil); err != nil {
			r.t.Error(err)
		}
	})
	r.input, r.stop = input, func() { cancel(); serving.Wait() }
	r.t.Cleanup(r.stop)
	synctest.Wait()
}

// deliver delivers a mail now, and lets the input see to it.
func (r *rig) deliver(format string, args ...any) {
	r.box.Deliver(fmt.Sprintf(format, args...), time.Now())
	r.pass(time.Second)
}

func (r *rig) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// paged checks what the pagers got, in any order.
func (r *rig) paged(want ...string) {
	r.t.Helper()
	r.pass(100 * time.Millisecond)
	var got []string
	for _, page := range r.pager.Taken() {
		got = append(got, page.Address+": "+page.Body.Text)
	}
	testenv.Equal(r.t, "pages", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}

func (r *rig) folders(inbox, done, aside int) {
	r.t.Helper()
	got := []int{r.box.Count("INBOX"), r.box.Count("Processed"), r.box.Count("Set aside")}
	testenv.Equal(r.t, "mails in the inbox, processed and set aside", got, []int{inbox, done, aside})
}

// shown returns what the console has of the mails that were set aside, newest first.
func (r *rig) shown() (lines []string) {
	records, err := r.Search(r.t.Context(), bridge.Filter{Limit: 100})
	testenv.NoError(r.t, err)
	for _, record := range records {
		if record.State() == bridge.Cancelled {
			lines = append(lines, record.Message.Body.Text+" | "+timeline(record))
		}
	}
	return lines
}

func timeline(record *bridge.Record) string {
	var texts []string
	for _, event := range record.Events {
		texts = append(texts, event.Text)
	}
	return strings.Join(texts, "; ")
}

// mailed has the bridge mail a page, and returns it with its token.
func (r *rig) mailed() (bridge.ID, string) {
	id := r.Page("bob", "Bed 4")
	r.pass(100 * time.Millisecond)
	taken := r.relay.Taken()
	return id, taken[len(taken)-1].Token
}
