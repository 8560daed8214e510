package terminal

import (
	"context"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// A recording is a line on which a sender has said everything already.
type recording struct {
	said    []byte
	replies []string
}

func (r *recording) Next(context.Context, time.Time) (b byte, err error) {
	if len(r.said) == 0 {
		return 0, io.EOF
	}
	b, r.said = r.said[0], r.said[1:]
	return b, nil
}

func (r *recording) Write(_ context.Context, data []byte) (bool, error) {
	r.replies = append(r.replies, string(data))
	return true, nil
}

func (r *recording) Resume() {}

func (r *recording) Ended() bool { return false }

func replay(said []byte, options Options) (pages []Page, replies []string) {
	options.Log, options.Trace, options.T4 = slog.New(slog.DiscardHandler), slog.New(slog.DiscardHandler), time.Second
	options.Take = func(_ context.Context, page Page) wire.Code {
		pages = append(pages, page)
		return wire.Sent
	}
	l := &recording{said: said}
	_ = Serve(context.Background(), l, options) // always the end of the recording
	return pages, l.replies
}

func TestAnyTextSurvivesAnyBlockSize(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		want := Page{PagerID: "123", Text: rapid.StringMatching(`[!-~][\x01-\x0c\x0e-\x7f]{0,600}[!-~]`).Draw(rt, "text")}
		payload, err := wire.JoinFields(want.PagerID, want.Text)
		testenv.NoError(t, err)
		var said []byte
		for _, block := range wire.Cut(payload, rapid.IntRange(2, 300).Draw(rt, "block size")) {
			said = append(said, block.Bytes()...)
		}
		parity := rapid.SampledFrom([]line.Parity{line.None, line.Even, line.Odd}).Draw(rt, "parity")
		options := Options{OddParity: parity == line.Odd && rapid.Bool().Draw(rt, "declared"), NoChecksum: rapid.Bool().Draw(rt, "no checksum")}
		if got, _ := replay(parity.Apply(said), options); len(got) != 1 || got[0] != want {
			rt.Fatalf("got %q", got)
		}
	})
}

func TestNoDamagedBlockIsPaged(t *testing.T) {
	want := Page{PagerID: "123", Text: "Bed 4\n\n10 mg"}
	block := wire.Block{Information: []byte("123\rBed 4\r\r10 mg\r"), Terminator: wire.ETX}.Bytes()
	for at := range block {
		for b := range byte(sevenBits + 1) {
			damaged := slices.Clone(block)
			damaged[at] = b
			pages, _ := replay(append(damaged, block...), Options{})
			if len(pages) == 0 || slices.ContainsFunc(pages, func(page Page) bool { return page != want }) {
				t.Fatalf("%s and its resend gave %q", wire.Notation(damaged), pages)
			}
		}
	}
}

func TestLogonOutlastsWeeksOfSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		l := line.New(near, line.Options{WriteTimeout: time.Second, KeepEighthBit: true})
		defer l.Close()
		discard := slog.New(slog.DiscardHandler)
		go func() {
			_ = Serve(t.Context(), l, Options{ // ends with the test
				Take: func(context.Context, Page) wire.Code { return wire.Sent },
				Password: func(offered string) (refusal wire.Code) {
					if offered != "sesame" {
						return wire.BadPassword
					}
					return 0
				},
				T4: time.Second, Log: discard, Trace: discard,
			})
		}()
		exchange := func(said string) string {
			_, err := io.WriteString(far, said)
			testenv.NoError(t, err)
			reply := make([]byte, MaxLine)
			n, err := far.Read(reply)
			testenv.NoError(t, err)
			return string(reply[:n])
		}
		testenv.Equal(t, "reply to the logon", exchange("\x1bPG1sesame\r"), welcome)
		time.Sleep(30 * 24 * time.Hour)
		testenv.Equal(t, "reply to the page", exchange("\x02123\rABC\r\x0317;\r"), "211 page accepted\r\x06\r")
	})
}

func FuzzServe(f *testing.F) {
	f.Add([]byte("\r\x1bPG1\r\x02123\rABC\r\x0317;\r\x04\r"), false)
	f.Add([]byte("\x02123\r\x170;<\rATI\r\x02ABC\r\x030=8\rBYE\r"), false)
	f.Add(line.Odd.Apply([]byte("\x02123\rABC\r\x0317;\r")), false)
	f.Add([]byte("\x82123\rA\x1aJ\xb5\x1f\r\x02\r\x03"), true)
	f.Fuzz(func(t *testing.T, said []byte, noChecksum bool) {
		// Whatever came first, a logon gets the sender back in step.
		pages, replies := replay(slices.Concat(said, []byte("\x1bPG1\r\x02123\rABC\r\x0317;\r")), Options{NoChecksum: noChecksum})
		if len(pages) == 0 || pages[len(pages)-1] != (Page{"123", "ABC"}) {
			t.Fatalf("got %q", pages)
		}
		testenv.Equal(t, "pages acknowledged", strings.Count(strings.Join(replies, ""), message(wire.Sent)), len(pages))
		for _, page := range pages {
			if page.PagerID == "" || len(page.PagerID)+len(page.Text) > MaxPage {
				t.Errorf("took %q", page)
			}
		}
		if pages, _ := replay(said, Options{NoChecksum: noChecksum, Password: func(string) wire.Code { return 0 }}); len(pages) > 0 &&
			!slices.ContainsFunc(said, func(b byte) bool { return b&sevenBits == wire.ESC }) {
			t.Errorf("took %q without a logon", pages)
		}
	})
}
