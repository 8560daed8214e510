package smppgw

import (
	"log/slog"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

var threeParts = strings.Repeat("a", 400)

func matches(t *testing.T, setting, phone, response, receipt string, want bridge.State) {
	t.Helper()
	run(t, LinkConfig{ReceiptIDs: setting}, func(_ *testing.T, w *world) {
		page := w.sent(alice, "ICU", response)
		w.receipt(phone, receipt, "DELIVRD")
		w.expect(page, want)
	})
}

func TestS1IDsInAnotherBase(t *testing.T) {
	matches(t, "", alice, "39f99dd5", "0972660181", bridge.Delivered)
	matches(t, "", alice, "972660181", "39F99DD5", bridge.Delivered)
	matches(t, "", "", "39f99dd5", "0972660181", bridge.Sent)
	matches(t, "", bob, "39f99dd5", "39f99dd5", bridge.Sent)
	matches(t, "same", alice, "10", "16", bridge.Sent)
	matches(t, "decimal", "", "10", "16", bridge.Delivered)
	matches(t, "decimal", alice, "16", "16", bridge.Sent)
	matches(t, "hex", alice, "16", "10", bridge.Delivered)
	run(t, LinkConfig{}, func(_ *testing.T, w *world) {
		first, second := w.sent(alice, "one", "10"), w.sent(bob, "two", "16")
		w.receipt(alice, "16", "DELIVRD")
		w.expect(first, bridge.Delivered)
		w.expect(second, bridge.Sent)
	})
}

func TestS2ZerosCaseAndHugeIDs(t *testing.T) {
	for response, receipt := range map[string]string{
		"00B8BE19": "b8be19", "812FC7470000001B": "9308878062554710043", "12345678901234567890123": "12345678901234567890123",
		"0a1b2c3d-0000-4000-8000-00000000abcd": "0A1B2C3D-0000-4000-8000-00000000ABCD",
	} {
		matches(t, "", "+"+alice, response, receipt, bridge.Delivered)
	}
}

func TestS3ReceiptBeforeResponse(t *testing.T) {
	for _, bind := range []string{"transceiver", "pair"} {
		run(t, LinkConfig{Bind: bind}, func(_ *testing.T, w *world) {
			page := w.Page(alice, "ICU")
			s := w.next()
			w.receipt(alice, "x1", "DELIVRD")
			pass(500 * time.Millisecond)
			w.respond(s, pdu.OK, "x1\x00")
			pass(time.Second)
			w.expect(page, bridge.Delivered)
		})
	}
}

func receiptSamples(tb testing.TB) (rows [][]string) {
	table, err := os.ReadFile("../testdata/smpp/receipts.tsv")
	testenv.NoError(tb, err)
	for line := range strings.Lines(string(table)) {
		if !strings.HasPrefix(line, "#") {
			rows = append(rows, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
		}
	}
	return rows
}

func TestS4ReceiptTextVaries(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		for _, row := range receiptSamples(t) {
			page := w.sent(alice, row[0], row[0])
			w.deliver(from(alice, pdu.TypeReceipt|pdu.HasHeader, row[2]))
			w.expect(page, bridge.State(row[1]))
		}
		delivered := option(pdu.MessageState, "\x02")
		unswapped := from(ourNumber, pdu.TypeReceipt, "id:x5 stat:DELIVRD")
		unswapped.Destination.Value = alice
		for id, m := range map[string]*pdu.Message{
			"x1": from(alice, pdu.TypeReceipt, "", option(pdu.ReceiptedID, "x1\x00"), delivered),
			"x2": from(alice, pdu.TypeText, "", option(pdu.ReceiptedID, "x2"), delivered),
			"x3": from(alice, pdu.TypeReceipt, "id:x3 stat:DELIVRD", option(pdu.ReceiptedID, "other\x00")),
			"x5": unswapped,
		} {
			page := w.sent(alice, id, id)
			w.deliver(m)
			w.expect(page, bridge.Delivered)
		}
		page := w.sent(alice, "data_sm", "x4")
		body := "\x00\x01\x01" + alice + "\x00\x00\x00\x00\x04\x00\x00\x04\x24\x00\x12id:x4 stat:DELIVRD"
		w.write(&w.receiver, pdu.PDU{Command: pdu.DataSM, Sequence: 99, Body: []byte(body)}.Append(nil))
		w.expect(page, bridge.Delivered)
		testenv.Equal(t, "data_sm_resp", w.all(pdu.DataSM.Response()), []pdu.PDU{{Command: 0x80000103, Sequence: 99, Body: []byte{0}}})
	})
}

func TestS5ReceiptsForSomeParts(t *testing.T) {
	for setting, afterOne := range map[string]bridge.State{"all": bridge.Sent, "any": bridge.Delivered} {
		for _, order := range [][]string{{"x", "y", "z"}, {"z", "y", "x"}} {
			run(t, LinkConfig{Receipts: setting}, func(_ *testing.T, w *world) {
				page := w.sent(alice, threeParts, "x", "y", "z")
				for i, want := range []bridge.State{afterOne, afterOne, bridge.Delivered} {
					w.receipt(alice, order[i], "DELIVRD")
					w.expect(page, want)
				}
				page = w.sent(bob, threeParts, "p", "q", "r")
				w.receipt(bob, "q", "UNDELIV")
				w.expect(page, bridge.Failed)
			})
		}
	}
}

func TestAPartWithNoIDIsNeverConfirmed(t *testing.T) {
	run(t, LinkConfig{}, func(_ *testing.T, w *world) {
		page := w.sent(alice, threeParts, "x", "", "z")
		w.receipt(alice, "x", "DELIVRD")
		w.receipt(alice, "z", "DELIVRD")
		w.expect(page, bridge.Sent)
	})
}

func TestS6InterimRepeatedAndLateReceipts(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		page := w.sent(alice, "one", "x1")
		w.receipt(alice, "x1", "ACCEPTD")
		w.deliver(from(alice, pdu.TypeNotice, "id:x1 stat:DELIVRD"))
		w.expect(page, bridge.Sent)
		w.receipt(alice, "x1", "UNDELIV")
		w.expect(page, bridge.Failed)

		page = w.Accept(bridge.Message{Recipient: alice, Body: bridge.Body{Text: "two"}, Notify: bridge.Notify{Delivered: true}})
		w.accept("x2")
		w.expect(page, bridge.Sent)
		w.Stop()
		w.Start(w.config)
		w.receipt(alice, "x2", "DELIVRD")
		w.receipt(alice, "x2", "DELIVRD")
		w.receipt(alice, "nobody's", "DELIVRD")
		w.expect(page, bridge.Delivered)
		testenv.Equal(t, "notices", len(w.Get(page).Responses), 1)
	})
}

func FuzzReceipt(f *testing.F) {
	for _, row := range receiptSamples(f) {
		f.Add(row[2])
	}
	link, err := NewLink(LinkConfig{Address: "127.0.0.1:2775", SystemID: "bridge"}, nil)
	testenv.NoError(f, err)
	f.Fuzz(func(t *testing.T, text string) {
		receipt, id := link.readReceipt(from(alice, pdu.TypeReceipt|pdu.HasHeader, text))
		testenv.Equal(t, "the id read again", canonicalID(id), id)
		if receipt.State == bridge.Delivered && !strings.Contains(strings.ToLower(text), "deliv") {
			t.Errorf("%q counts as delivered", text)
		}
	})
}

func TestAReceiptSentAsATextIsNoReply(t *testing.T) {
	run(t, LinkConfig{}, func(_ *testing.T, w *world) {
		page := w.sent(alice, "ICU", "x1")
		w.deliver(from(alice, pdu.TypeText, "id:x1 sub:001 dlvrd:000 stat:UNDELIV err:001 text:ICU"))
		w.expect(page, bridge.Failed)
		w.deliver(from(alice, pdu.TypeText, "ID: 4471 needs labs stat"))
		w.expectTexts("ID: 4471 needs labs stat")
	})
}

func TestAReceiptCountsWhateverItsType(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		for i, test := range []struct {
			class byte
			stat  string
			want  bridge.State
		}{
			{0x08, "DELIVRD", bridge.Delivered}, {0x08, "UNDELIV", bridge.Failed}, {0x08, "", bridge.Sent},
			{0x0C, "DELIVRD", bridge.Delivered}, {0x10, "UNDELIV", bridge.Failed}, {0x24, "DELIVRD", bridge.Sent},
		} {
			id := "x" + strconv.Itoa(i)
			page := w.sent(alice, "ICU", id)
			w.deliver(from(alice, test.class, "id:"+id+" stat:"+test.stat))
			w.expect(page, test.want)
		}
		w.expectTexts()

		w.Stop()
		w.link.log = slog.New(slog.NewTextHandler(w.Rig, nil))
		w.Start(w.config)
		pass(time.Second)
		w.deliver(from(alice, 0x18, "abort"))
		testenv.Contains(t, w.Logged(), "neither a text nor a receipt", "0x18")
	})
}
