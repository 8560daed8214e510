package e2e

import (
	"bufio"
	"bytes"
	byteorder "encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// The senders and the message centre share two cores with what they measure,
// so they do as little as the protocols allow.

const (
	benchConnections = 64
	benchPhones      = 10_000
	benchPatience    = 5 * time.Minute
)

func benchPhone(n int) string { return strconv.Itoa(12025500000 + n*7919%benchPhones) }

// A sink is a message centre that takes everything, and notes when page n came.
type sink struct {
	address string
	up      atomic.Bool
	binds   atomic.Int64

	mu      sync.Mutex
	arrived map[int]time.Time
	last    time.Time
}

func newSink(b *testing.B, up bool) *sink {
	listener := listen(b)
	s := &sink{address: listener.Addr().String(), arrived: map[int]time.Time{}}
	s.up.Store(up)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go s.serve(conn)
		}
	}()
	return s
}

func (s *sink) serve(conn net.Conn) {
	defer conn.Close()
	const submit, bind, response = 4, 9, 1 << 31
	in, out := bufio.NewReaderSize(conn, 64<<10), bufio.NewWriter(conn)
	pdu := make([]byte, 4096)
	for s.up.Load() {
		if in.Buffered() == 0 && out.Flush() != nil {
			return
		}
		if _, err := io.ReadFull(in, pdu[:16]); err != nil {
			return
		}
		length, command := byteorder.BigEndian.Uint32(pdu), byteorder.BigEndian.Uint32(pdu[4:])
		if _, err := io.ReadFull(in, pdu[16:length]); err != nil {
			return
		}
		var body string
		switch command {
		case submit:
			_, text, _ := bytes.Cut(pdu[16:length], []byte("page "))
			number, _, _ := bytes.Cut(text, []byte(" "))
			n, _ := strconv.Atoi(string(number))
			s.mu.Lock()
			s.last = time.Now()
			s.arrived[n] = s.last
			s.mu.Unlock()
			body = strconv.Itoa(1_000_000_000+n) + "\x00"
		case bind:
			body = "sink\x00"
			s.binds.Add(1)
		}
		byteorder.BigEndian.PutUint32(pdu, uint32(16+len(body)))
		byteorder.BigEndian.PutUint32(pdu[4:], command|response)
		_, _ = out.Write(append(pdu[:16], body...)) // Flush reports any error
	}
}

// await returns when the last of so many pages came.
func (s *sink) await(b *testing.B, count int) (last time.Time) {
	b.Helper()
	testenv.Eventually(b, fmt.Sprint(count, " pages"), func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		last = s.last
		return len(s.arrived) >= count
	})
	return last
}

// arrival returns when page n last came, or zero.
func (s *sink) arrival(n int) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.arrived[n]
}

// A target is a gateway under load. Connection i goes to addresses[i%len].
type target struct {
	addresses []string
	// send submits page n and reads the answer.
	send func(c *benchConn, n int) error
}

type benchConn struct {
	net.Conn
	in     *bufio.Reader
	buffer []byte
	used   bool
}

// http sends a request, and checks that the answer's body holds the word.
func (c *benchConn) http(request []byte, word string) error {
	if _, err := c.Write(request); err != nil {
		return err
	}
	length := 0
	for {
		line, err := c.in.ReadSlice('\n')
		if err != nil {
			return err
		}
		if value, ok := bytes.CutPrefix(line, []byte("Content-Length: ")); ok {
			length, _ = strconv.Atoi(string(bytes.TrimSpace(value)))
		} else if len(line) == 2 {
			break
		}
	}
	c.buffer = slices.Grow(c.buffer[:0], length)[:length]
	if _, err := io.ReadFull(c.in, c.buffer); err != nil || !bytes.Contains(c.buffer, []byte(word)) {
		return fmt.Errorf("the answer was %q: %w", c.buffer, err)
	}
	return nil
}

func sendWCTP(priority string) func(*benchConn, int) error {
	return benchPage{recipient: benchPhone, control: `deliveryPriority="` + priority + `"`}.send
}

// A benchPage says how page n is written.
type benchPage struct {
	recipient func(n int) string
	// control is attributes of wctp-MessageControl.
	control string
	choices bool
}

func (p benchPage) send(c *benchConn, n int) error {
	before, after := `<wctp-Alphanumeric>`, `</wctp-Alphanumeric>`
	if p.choices {
		before, after = `<wctp-MCR><wctp-MessageText>`, `</wctp-MessageText><wctp-Choice>Accept</wctp-Choice><wctp-Choice>Reject</wctp-Choice></wctp-MCR>`
	}
	body := `<?xml version="1.0"?><!DOCTYPE wctp-Operation SYSTEM "http://dtd.wctp.org/wctp-dtd-v1r1.dtd">` +
		`<wctp-Operation wctpVersion="wctp-dtd-v1r1"><wctp-SubmitRequest><wctp-SubmitHeader submitTimestamp="2026-01-01T00:00:00">` +
		`<wctp-Originator senderID="bench" securityCode="secret"/><wctp-MessageControl messageID="` + strconv.Itoa(n) + `" ` + p.control + `/>` +
		`<wctp-Recipient recipientID="` + p.recipient(n) + `"/></wctp-SubmitHeader><wctp-Payload>` + before + `page ` + strconv.Itoa(n) +
		` ICU bed 4 heart rate above limit` + after + `</wctp-Payload></wctp-SubmitRequest></wctp-Operation>`
	c.buffer = fmt.Appendf(c.buffer[:0], "POST /wctp HTTP/1.1\r\nHost: bench\r\nContent-Type: text/xml\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
	return c.http(c.buffer, `successCode="200"`)
}

func always(recipient string) func(int) string { return func(int) string { return recipient } }

func sendKannel(c *benchConn, n int) error {
	c.buffer = fmt.Appendf(c.buffer[:0], "GET /cgi-bin/sendsms?username=bench&password=secret&from=12025550100&to=%s"+
		"&text=page+%d+ICU+bed+4+heart+rate+above+limit HTTP/1.1\r\nHost: bench\r\n\r\n", benchPhone(n), n)
	return c.http(c.buffer, "for ") // accepted for delivery, or queued for later
}

func sendMail(c *benchConn, n int) error {
	steps := []string{"", "HELO bench\r\n", "MAIL FROM:<ups@example.org>\r\n", "RCPT TO:<" + benchPhone(n) + "@pager.example.org>\r\n", "DATA\r\n",
		fmt.Sprintf("Message-ID: <%d@example.org>\r\nSubject: page %[1]d ICU bed 4\r\n\r\nheart rate above limit\r\n.\r\n", n)}
	if c.used {
		steps = steps[2:]
	}
	for _, step := range steps {
		if _, err := io.WriteString(c, step); err != nil {
			return err
		}
		if line, err := c.in.ReadSlice('\n'); err != nil || line[0] > '3' {
			return fmt.Errorf("the answer was %q: %w", line, err)
		}
	}
	return nil
}

// load sends pages first to first+count, as fast as they are taken or else one
// every gap. It returns when each was sent.
func (t target) load(b *testing.B, first, count int, gap time.Duration) []time.Time {
	b.Helper()
	conns := make([]*benchConn, min(count, benchConnections))
	for i := range conns {
		conn, err := new(net.Dialer).DialContext(b.Context(), "tcp", t.addresses[i%len(t.addresses)])
		testenv.NoError(b, err)
		defer conn.Close()
		testenv.NoError(b, conn.SetDeadline(time.Now().Add(benchPatience)))
		conns[i] = &benchConn{Conn: conn, in: bufio.NewReader(conn)}
	}
	sent, start := make([]time.Time, count), time.Now()
	var next atomic.Int64
	var senders sync.WaitGroup
	for _, c := range conns {
		senders.Go(func() {
			for i := int(next.Add(1) - 1); i < count; i = int(next.Add(1) - 1) {
				time.Sleep(time.Until(start.Add(time.Duration(i) * gap)))
				sent[i] = time.Now()
				if err := t.send(c, first+i); err != nil {
					b.Error(err)
					return
				}
				c.used = true
			}
		})
	}
	senders.Wait()
	if b.Failed() {
		b.FailNow()
	}
	return sent
}

// rate returns pages a second from the first request to the last arrival.
func (t target) rate(b *testing.B, s *sink, count int) float64 {
	start := t.load(b, 0, count, 0)[0]
	return float64(count) / s.await(b, count).Sub(start).Seconds()
}

// latency returns the 99th percentile, in milliseconds, from request to arrival
// at 400 pages a second.
func (t target) latency(b *testing.B, s *sink) float64 {
	const count = 2000
	sent := t.load(b, 0, count, time.Second/400)
	s.await(b, count)
	s.mu.Lock()
	defer s.mu.Unlock()
	waits := make([]float64, count)
	for n := range waits {
		waits[n] = s.arrived[n].Sub(sent[n]).Seconds() * 1000
	}
	slices.Sort(waits)
	return waits[count*99/100]
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
