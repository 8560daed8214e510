package smppgw

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

const ourNumber, alice, bob = "12025550100", "12025550123", "12025550124"

// A world is a real bridge with one link, whose SMSC the test plays on a fake
// clock. The SMSC answers binds, keepalives and unbinds by itself unless mute.
type world struct {
	*bridgetest.Rig
	t       *testing.T
	link    *Link
	config  bridge.Config
	submits chan submission

	mu sync.Mutex
	// sender and receiver are the latest connections bound to do each.
	sender, receiver  net.Conn
	refusals          int
	bindStatuses      []pdu.Status
	mute, unreachable bool
	heard             []pdu.PDU
	replies           []bridge.Reply
	// beforeReply, if set, may hold up or fail the storing of a text.
	beforeReply func(bridge.Reply) error
	sequence    uint32
}

type submission struct {
	*pdu.Message
	sequence uint32
	at       time.Time
}

// watched lets a test see the texts that a link gives the bridge.
type watched struct {
	*Link
	bridge.Reporter
	w *world
}

func (l watched) Run(ctx context.Context, reporter bridge.Reporter) {
	l.Reporter = reporter
	l.Link.Run(ctx, l)
}

func (l watched) Reply(ctx context.Context, reply bridge.Reply) (err error) {
	var before func(bridge.Reply) error
	if l.w.with(func() { before = l.w.beforeReply }); before != nil {
		err = before(reply)
	}
	if err != nil {
		return err
	}
	l.w.with(func() { l.w.replies = append(l.w.replies, reply) })
	return l.Reporter.Reply(ctx, reply)
}

func bridgeConfig(link bridge.Link) bridge.Config {
	return bridge.Config{
		Links:  []bridge.LinkConfig{{Name: "sms", Link: link}},
		Routes: []bridge.Route{{Match: "1*", Links: []string{"sms"}}},
	}
}

func run(t *testing.T, config LinkConfig, test func(*testing.T, *world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		config.Address, config.SystemID, config.Password = "127.0.0.1:2775", "bridge", "secret"
		config.Source = cmp.Or(config.Source, ourNumber)
		link, err := NewLink(config, nil)
		testenv.NoError(t, err)
		w := &world{t: t, link: link, submits: make(chan submission, 1000)}
		link.dial = w.dial
		w.config = bridgeConfig(watched{Link: link, w: w})
		w.Rig = bridgetest.Start(t, w.config)
		synctest.Wait()
		test(t, w)
	})
}

func (w *world) with(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

func (w *world) dial(ctx context.Context, _, _ string) (net.Conn, error) {
	var unreachable bool
	if w.with(func() { unreachable = w.unreachable }); unreachable {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.refusals > 0 {
		w.refusals--
		return nil, errors.New("connection refused")
	}
	ours, theirs := net.Pipe()
	go func() {
		defer theirs.Close()
		for reader := pdu.NewReader(theirs); ; {
			p, err := reader.Read()
			if err != nil {
				return
			}
			if response, ok := w.hear(theirs, p); ok {
				_, _ = theirs.Write(response.Append(nil)) // a hang-up shows in the next read
			}
		}
	}()
	return ours, nil
}

func (w *world) hear(conn net.Conn, p pdu.PDU) (response pdu.PDU, ok bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	p.Body = slices.Clone(p.Body)
	w.heard = append(w.heard, p)
	response = pdu.PDU{Command: p.Command.Response(), Sequence: p.Sequence}
	switch p.Command {
	case pdu.SubmitSM:
		m, err := p.Message()
		if err != nil {
			w.t.Error(err)
		}
		w.submits <- submission{m, p.Sequence, time.Now()}
		return response, false
	case pdu.BindTransceiver, pdu.BindTransmitter, pdu.BindReceiver:
		if p.Command != pdu.BindReceiver {
			w.sender = conn
		}
		if p.Command != pdu.BindTransmitter {
			w.receiver = conn
		}
		if len(w.bindStatuses) > 0 {
			response.Status, w.bindStatuses = w.bindStatuses[0], w.bindStatuses[1:]
		}
	}
	return response, !w.mute && !p.Command.IsResponse()
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// all returns the PDUs of one kind that the SMSC has had.
func (w *world) all(command pdu.Command) (found []pdu.PDU) {
	synctest.Wait()
	w.with(func() {
		found = slices.DeleteFunc(slices.Clone(w.heard), func(p pdu.PDU) bool { return p.Command != command })
	})
	return found
}

func (w *world) next() submission {
	w.t.Helper()
	select {
	case s := <-w.submits:
		return s
	case <-time.After(5 * time.Minute):
		w.t.Fatal("no submit_sm came")
		return submission{}
	}
}

func (w *world) write(conn *net.Conn, wire []byte) {
	w.t.Helper()
	var c net.Conn
	w.with(func() { c = *conn })
	if _, err := c.Write(wire); err != nil && !errors.Is(err, io.ErrClosedPipe) {
		w.t.Fatal(err)
	}
	synctest.Wait()
}

func (w *world) drop() { w.with(func() { w.sender.Close() }) }

func (w *world) respond(s submission, status pdu.Status, body string) {
	w.write(&w.sender, pdu.PDU{Command: pdu.SubmitSM.Response(), Status: status, Sequence: s.sequence, Body: []byte(body)}.Append(nil))
}

func (w *world) accept(id string) submission {
	w.t.Helper()
	s := w.next()
	w.respond(s, pdu.OK, id+"\x00")
	return s
}

// sent pages a phone, and has the SMSC accept the parts under these ids.
func (w *world) sent(to, text string, ids ...string) bridge.ID {
	w.t.Helper()
	page := w.Page(to, text)
	for _, id := range ids {
		w.accept(id)
	}
	w.expect(page, bridge.Sent)
	return page
}

func (w *world) offer(m *pdu.Message) {
	w.sequence++
	w.write(&w.receiver, pdu.PDU{Command: pdu.DeliverSM, Sequence: w.sequence, Body: m.Append(nil)}.Append(nil))
}

func (w *world) statuses() (statuses []pdu.Status) {
	pass(20 * time.Millisecond)
	for _, p := range w.all(pdu.DeliverSM.Response()) {
		statuses = append(statuses, p.Status)
	}
	return statuses
}

// deliver sends a deliver_sm that must be accepted.
func (w *world) deliver(m *pdu.Message) {
	w.t.Helper()
	before := w.statuses()
	w.offer(m)
	testenv.Equal(w.t, "answers to deliver_sm", w.statuses(), append(before, pdu.OK))
}

func from(phone string, class byte, data string, options ...pdu.Option) *pdu.Message {
	return &pdu.Message{Source: pdu.Address{Value: phone}, Destination: pdu.Address{Value: ourNumber}, Class: class, Short: []byte(data), Options: options}
}

func option(tag pdu.Tag, value string) pdu.Option { return pdu.Option{Tag: tag, Value: []byte(value)} }

func (w *world) receipt(phone, id, stat string) {
	w.t.Helper()
	w.deliver(from(phone, pdu.TypeReceipt, "id:"+id+" stat:"+stat))
}

func (w *world) expect(page bridge.ID, state bridge.State) bridge.Delivery {
	w.t.Helper()
	pass(20 * time.Millisecond)
	d := w.Get(page).Deliveries[0]
	testenv.Equal(w.t, "state", d.State, state)
	return d
}

func (w *world) expectTexts(want ...string) {
	w.t.Helper()
	var got []string
	w.with(func() {
		for _, reply := range w.replies {
			got = append(got, reply.Body.Text)
		}
	})
	testenv.Equal(w.t, "texts", got, want)
}
