package wctp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	typicalText    = "Bed 4: 39.5°C, BP &lt; 90, café wing"
	typicalPayload = "<wctp-Alphanumeric>" + typicalText + "</wctp-Alphanumeric>"
	typicalVersion = ` wctpVersion="wctp-dtd-v1r3"`
	typicalTo      = `<wctp-Recipient recipientID="5550100"/>`
	declaration    = `<?xml version="1.0" encoding="UTF-8"?>`
	doctype        = `<!DOCTYPE wctp-Operation SYSTEM "http://dtd.wctp.org/wctp-dtd-v1r3.dtd">`
)

func typicalRequest(tb testing.TB) []byte {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join("..", "testdata", "wctp", "submit.xml"))
	if err != nil {
		tb.Fatal(err)
	}
	return bytes.ReplaceAll(data, []byte("\r"), nil)
}

// edited returns the typical request with pairs of old and new text replaced.
func edited(t *testing.T, pairs ...string) []byte {
	t.Helper()
	data := typicalRequest(t)
	for ; len(pairs) > 0; pairs = pairs[2:] {
		if !bytes.Contains(data, []byte(pairs[0])) {
			t.Fatalf("the request has no %q", pairs[0])
		}
		data = bytes.ReplaceAll(data, []byte(pairs[0]), []byte(pairs[1]))
	}
	return data
}

func inUTF16(order binary.AppendByteOrder, text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func parsePage(t *testing.T, data []byte) *SubmitRequest {
	t.Helper()
	return mustParse(t, data).Operation.(*SubmitRequest)
}

func TestParseReadsDialectsAlike(t *testing.T) {
	want := &Document{Version: V13, Operation: &SubmitRequest{
		Submitted: time.Date(2030, 3, 4, 5, 6, 7, 0, time.UTC),
		From:      Originator{ID: "monitors", SecurityCode: "secret"},
		To:        Recipient{ID: "5550100"},
		Control: Control{
			MessageID: "a17", NotifyDelivered: true, Priority: PriorityHigh,
			DeliverBefore: time.Date(2030, 3, 4, 6, 0, 0, 0, time.UTC),
		},
		Payload: Payload{Text: "Bed 4: 39.5°C, BP < 90, café wing"},
	}}
	plain := string(typicalRequest(t))
	for name, data := range map[string][]byte{
		"valid":                  []byte(plain),
		"byte-order mark":        []byte("\ufeff" + plain),
		"UTF-16LE":               inUTF16(binary.LittleEndian, "\ufeff"+plain),
		"UTF-16BE":               inUTF16(binary.BigEndian, "\ufeff"+plain),
		"unmarked UTF-16LE":      inUTF16(binary.LittleEndian, plain),
		"unmarked UTF-16BE":      inUTF16(binary.BigEndian, plain),
		"UTF-8 called UTF-16":    edited(t, "UTF-8", "utf-16"),
		"UTF-8 called Latin-1":   edited(t, "UTF-8", "ISO-8859-1"),
		"Latin-1":                edited(t, "UTF-8", "ISO-8859-1", "°", "\xb0", "é", "\xe9"),
		"Latin-1 called UTF-8":   edited(t, "°", "\xb0", "é", "\xe9"),
		"Mac Roman":              edited(t, "UTF-8", "macintosh", "°", "\xa1", "é", "\x8e"),
		"ASCII, unknown label":   edited(t, "UTF-8", "ours", "°", "&#176;", "é", "&#xE9;"),
		"HTML entities":          edited(t, "°", "&deg;", "é", "&eacute;"),
		"padding":                []byte("\r\n " + plain + "\r\n\x00\x1a"),
		"CRLF":                   edited(t, "\n", "\r\n"),
		"no prolog":              edited(t, declaration, "", doctype, ""),
		"DOCTYPE first":          edited(t, doctype, "", declaration, doctype+declaration),
		"DOCTYPE disagrees":      edited(t, "v1r3.dtd", "v1r1.dtd"),
		"internal subset":        edited(t, `.dtd">`, `.dtd" [<!-- it's ] --><!ENTITY unused "]>">]>`),
		"version in capitals":    edited(t, typicalVersion, ` wctpVersion="WCTP-DTD-V1R3"`),
		"version as number":      edited(t, doctype, "", typicalVersion, ` wctpVersion="1.3"`),
		"version as file":        edited(t, doctype, "", typicalVersion, ` wctpVersion="wctp-dtd-v1r3.dtd"`),
		"version in DOCTYPE":     edited(t, typicalVersion, ""),
		"another order":          edited(t, typicalTo, "", "<wctp-Originator", typicalTo+"<wctp-Originator"),
		"beside the header":      edited(t, typicalTo, "", "<wctp-Payload>", typicalTo+"<wctp-Payload>"),
		"the other control":      edited(t, "wctp-MessageControl", "wctp-ClientMessageControl"),
		"unknown parts":          edited(t, typicalTo, typicalTo+`<!-- c --><x a="b">y<wctp-Z/></x>`, "senderID", `ward="3" senderID`),
		"names in another case":  edited(t, "submitTimestamp", "submitTimeStamp", "wctp-Payload", "WCTP-payload", `"true"`, `"True"`, "HIGH", "high"),
		"namespace":              edited(t, "<wctp-", "<w:wctp-", "</wctp-", "</w:wctp-"),
		"empty attributes":       edited(t, "messageID", `deliveryAfter="" allowResponse="" transactionID="" messageID`),
		"quotes and white space": edited(t, `"`, "'", "recipientID='", "recipientID\n= ' ", "</wctp-Alphanumeric>", "</wctp-Alphanumeric\n>"),
	} {
		t.Run(name, func(t *testing.T) { same(t, mustParse(t, data), want) })
	}
}

func TestParseKeepsText(t *testing.T) {
	for sent, want := range map[string]string{
		"BP < 90 & falling":            "BP < 90 & falling",
		"K<3.5, Na>150, pH<normal":     "K<3.5, Na>150, pH<normal",
		"<b>STAT</b><br/> </ <":        "<b>STAT</b><br/> </ <",
		"AT&T; I&O &notit; &#; &#12 &": "AT&T; I&O &notit; &#; &#12 &",
		"?a=1&copy=2":                  "?a=1&copy=2",
		"&amp;lt; &apos;&quot;&gt;":    `&lt; '">`,
		"5 &micro;g &#x1F691;":         "5 µg 🚑",
		"&#55357;&#56977;":             "🚑",
		"a<![CDATA[<&amp;\r\n]]>b":     "a<&amp;\nb",
		"a<!-- note -->b":              "ab",
		"\n  a\r\nb\rc&#13;\x07 ":      "\n  a\nb\nc\r\a ",
		"dose <? 5":                    "dose <? 5",
		"\x93ok\x94 \x80":              "“ok” €",
		"":                             "",
	} {
		same(t, parsePage(t, edited(t, typicalText, sent)).Payload.Text, want)
	}
}

func TestParseDefaults(t *testing.T) {
	page := parsePage(t, edited(t, "2030-03-04T05:06:07", "4 March", "HIGH", "true", `messageID="a17"`, `allowTruncation="maybe"`))
	same(t, page.Submitted, time.Time{})
	same(t, page.Control, Control{NotifyDelivered: true, DeliverBefore: time.Date(2030, 3, 4, 6, 0, 0, 0, time.UTC)})

	for document, want := range map[string]Version{
		`<wctp-Operation><wctp-ClientQuery/></wctp-Operation>`:                    V11,
		`<wctp-Operation wctpVersion="1.0"><wctp-VersionQuery/></wctp-Operation>`: V11,
		`<wctp-Operation wctpVersion="1.1"><wctp-ReturnToSvc/></wctp-Operation>`:  V12,
	} {
		same(t, mustParse(t, []byte(document)).Version, want)
	}

	data := "<wctp-TransparentData>QU\nJD</wctp-TransparentData>"
	same(t, string(parsePage(t, edited(t, typicalPayload, data)).Payload.Data), "ABC")
	same(t, string(parsePage(t, edited(t, typicalPayload, data, doctype, "", "wctp-dtd-v1r3", "1.0")).Payload.Data), "QU\nJD")
}

func TestParseHostElementsInClientQueryResponse(t *testing.T) {
	want := &Document{Version: V10, Operation: &ClientQueryResponse{Messages: []Operation{
		&StatusInfo{Notification: Read}, &MessageReply{Payload: Payload{Text: "Coming"}},
	}}}
	rename := strings.NewReplacer("ClientStatusInfo", "StatusInfo", "ClientMessageReply", "MessageReply", "ClientResponseHeader", "ResponseHeader")
	same(t, mustParse(t, []byte(rename.Replace(string(marshal(t, want))))), want)
}

func TestAnySignOfFailureWins(t *testing.T) {
	for content, want := range map[string]Code{
		`<wctp-Success successCode="403"/>`:                                403,
		`<wctp-Success successCode="200"/><wctp-Failure errorCode="604"/>`: 604,
		`<wctp-Failure/>`: 0,
	} {
		doc := mustParse(t, []byte("<wctp-Operation><wctp-Confirmation>"+content+"</wctp-Confirmation></wctp-Operation>"))
		same(t, doc.Err(), error(&Failure{Code: want}))
	}
}

// Cut at every byte, a request is refused until its payload is provably whole,
// and from there on read in full.
func TestParseCutOff(t *testing.T) {
	for proof, data := range map[string][]byte{
		"wing</w":            typicalRequest(t),
		"No</wctp-Choice></": edited(t, typicalPayload, "<wctp-MCR><wctp-MessageText>Go?</wctp-MessageText><wctp-Choice>Yes</wctp-Choice><wctp-Choice>No</wctp-Choice></wctp-MCR>"),
	} {
		whole := mustParse(t, data)
		enough := bytes.Index(data, []byte(proof)) + len(proof)
		for n := range len(data) {
			if n >= enough {
				same(t, mustParse(t, data[:n]), whole)
			} else if _, err := Parse(data[:n]); err == nil {
				t.Errorf("accepted %s", data[:n])
			}
		}
	}
}

func TestParseRefuses(t *testing.T) {
	var attributes string
	for i := range maxAttributes {
		attributes += fmt.Sprintf(` a%d="1"`, i)
	}
	choices := "<wctp-MCR><wctp-MessageText/>" + strings.Repeat("<wctp-Choice/>", MaxChoices+1) + "</wctp-MCR>"
	for _, test := range []struct {
		data   []byte
		code   Code
		reason string
	}{
		{edited(t, "café", "caf\xe9"), 301, "line 11, column 56: this character is in an unknown encoding"},
		{edited(t, typicalText, "\xcf\xee\xe6\xe0\xf0"), 301, "unknown encoding"},
		{edited(t, typicalText, "caf\x82"), 301, "unknown encoding"},
		{edited(t, "UTF-8", "ours"), 301, "unknown encoding"},
		{edited(t, "Bed", "\x00"), 301, "NUL"},
		{edited(t, "Bed", "&#xD800;"), 301, "no character"},
		{edited(t, "Bed", "&#4294967361;"), 301, "no character"},
		{edited(t, "Bed", "a & b <!-- Bed -->"), 301, "comment or part of"},
		{edited(t, "Bed", "<![CDATA[Bed"), 301, `no "]]>" closes`},
		{edited(t, "</wctp-Alphanumeric>", ""), 301, "line 12, column 5: a WCTP tag stands inside text"},
		{edited(t, "</wctp-SubmitHeader>", "</wctp-Header>"), 301, "does not match"},
		{edited(t, `"a17"`, "a17"), 301, `name="value"`},
		{edited(t, `"5550100"`, `"5550100" RecipientID="2"`), 301, "given twice"},
		{bytes.Repeat(typicalRequest(t), 2), 301, "more XML follows"},
		{edited(t, "Bed", strings.Repeat("a", MaxDocumentSize)), 301, "larger than 1048576"},
		{edited(t, typicalTo, strings.Repeat("<a>", maxDepth)), 301, "nested more than 32"},
		{edited(t, typicalTo, strings.Repeat("<a/>", maxElements)), 301, "more than 20000 elements"},
		{edited(t, " senderID", attributes+" senderID"), 301, "more than 64 attributes"},
		{edited(t, typicalPayload, choices), 302, "more than 100 choices"},
		{edited(t, `.dtd">`, `.dtd" [<!ENTITY deg "Bed">]>`, "°", "&deg;"), 302, "not expanded"},
		{edited(t, typicalTo, ""), 302, "lacks wctp-Recipient"},
		{edited(t, typicalTo, typicalTo+typicalTo), 302, "only one wctp-Recipient"},
		{edited(t, typicalPayload, ""), 302, "lacks wctp-Alphanumeric"},
		{edited(t, typicalPayload, typicalPayload+typicalPayload), 302, "only one wctp-Alphanumeric"},
		{edited(t, typicalPayload, typicalPayload+"Bed"), 302, "text outside"},
		{edited(t, typicalPayload, typicalPayload+"<more>Bed</more>"), 302, "text outside"},
		{edited(t, "</wctp-Operation>", "<wctp-SubmitRequest/></wctp-Operation>"), 302, "only one operation"},
		{edited(t, "Alphanumeric", "TransparentData"), 302, "not base64"},
		{edited(t, "Alphanumeric", "TransparentData", "wctp-dtd-v1r3.dtd", "wctpv1-0.dtd"), 302, "needs encoding"},
		{edited(t, typicalVersion, ` wctpVersion="2.0"`), 303, "wctpVersion"},
		{edited(t, "2030-03-04T06:00:00", "soon"), 405, "line 7, column 7: deliveryBefore"},
		{edited(t, `deliveryBefore="2030-03-04`, `deliveryAfter="2030-02-31`), 405, "deliveryAfter"},
	} {
		_, err := Parse(test.data)
		e, ok := errors.AsType[*ParseError](err)
		if !ok || e.Code != test.code || !strings.Contains(e.Failure().Detail, test.reason) ||
			e.Version != V13 || e.Kind != KindSubmitRequest || strings.Contains(e.Error(), "Bed") {
			t.Errorf("got %#v, want %d %q for a 1.3 SubmitRequest", err, test.code, test.reason)
		}
	}
}

func TestParseRefusesOtherDocuments(t *testing.T) {
	crowd := strings.Repeat(typicalTo, MaxRecipients+1)
	for document, want := range map[string]ParseError{
		"":                  {Code: 301, Version: V11},
		`{"page": 1}`:       {Code: 301, Version: V11},
		"<html></html>":     {Code: 302, Version: V11},
		"<wctp-Operation/>": {Code: 302, Version: V11},
		`<wctp-Operation wctpVersion="1.0"><wctp-CancelRequest/></wctp-Operation>`: {Code: 300, Version: V10},
		`<wctp-Operation wctpVersion="1.2"><wctp-ClientQuery senderID="a`:          {Code: 301, Version: V12, Kind: KindClientQuery},
		`<wctp-Operation><wctp-PollResponse><wctp-NoMessages/>`:                    {Code: 301, Version: V11, Kind: KindPollResponse},
		string(edited(t, "SubmitRequest", "SendMsgMulti", typicalTo, crowd)):       {Code: 302, Version: V13, Kind: KindSendMsgMulti},
	} {
		_, err := Parse([]byte(document))
		if e, ok := errors.AsType[*ParseError](err); !ok || e.Code != want.Code || e.Version != want.Version || e.Kind != want.Kind {
			t.Errorf("%.80s: got %#v, want %#v", document, err, want)
		}
	}
}

func TestParseTime(t *testing.T) {
	for sent, want := range map[string]string{
		"2030-12-31T24:00:00":             "2031-01-01T00:00:00Z",
		"2030-01-02T03:04:05,25":          "2030-01-02T03:04:05.25Z",
		"2030-01-02T03:04:05,12345678912": "2030-01-02T03:04:05.123456789Z",
		"2030-01-02 03:04:05":             "2030-01-02T03:04:05Z",
		"2030-01-02T03:04:05.000Z":        "2030-01-02T03:04:05Z",
		"2030-01-02T03:04:05-05:00":       "2030-01-02T08:04:05Z",
		"2030-01-02 03:04:05 +0130":       "2030-01-02T01:34:05Z",
		"2030-01-02T03:04":                "2030-01-02T03:04:00Z",
		"2030-01-02T24:00:01":             "",
		"2030-02-30T00:00:00":             "",
		"2030-01-02T03:04:05 EST":         "",
		"2030-01-02":                      "",
		"01/02/2030 03:04:05":             "",
		"9999-12-31T24:00:00":             "",
	} {
		var got string
		if parsed, ok := parseTime(sent); ok {
			got = parsed.Format(time.RFC3339Nano)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", sent, got, want)
		}
	}
}

func TestParsePublicClients(t *testing.T) {
	var (
		user    = Originator{ID: "testuser", SecurityCode: "testpass"}
		client  = Originator{ID: "testuser", MiscInfo: "testpass"}
		to      = Recipient{ID: "5555550100"}
		call    = Payload{Text: "Room 12 call"}
		phpTime = time.Date(2026, 12, 20, 0, 35, 2, 0, time.UTC)
	)
	want := map[string]Operation{
		"epagemd-submit.http":          &SubmitRequest{time.Date(2026, 12, 19, 16, 35, 12, 0, time.UTC), user, to, Control{MessageID: "1797726912"}, call},
		"opennotification-lookup.http": &LookupSubscriber{From: user, To: to, MessageID: "0123456789abcdef"},
		"opennotification-mcr.http": &SubmitClientMessage{
			From: client, To: to, Control: Control{NotifyQueued: true, NotifyDelivered: true, NotifyRead: true},
			Payload: Payload{Text: call.Text, Choices: []Choice{{Text: "Accept"}, {Text: "Reject"}}},
		},
		"opennotification-query.http": &ClientQuery{"testuser", to.ID, "T1", "testpass"},
		"php-wctp-client.xml":         &SubmitClientMessage{phpTime, client, to, Control{}, call},
		"php-wctp-lookup.xml":         &LookupSubscriber{From: Originator{ID: "testuser"}, To: to, MessageID: "l1"},
		"php-wctp-returntosvc.xml":    &ReturnToSvc{"testuser"},
		"php-wctp-submit-options.xml": &SubmitRequest{phpTime, user, to, Control{MessageID: "m2", NotifyDelivered: true, DeliverBefore: phpTime.Add(time.Hour)}, call},
		"transient-client-submit.http": &SubmitClientMessage{
			From: client, To: to, Control: Control{NotifyDelivered: true}, Payload: Payload{Text: "BP < 90 & falling"},
		},
	}
	for name, operation := range want {
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile(testenv.Shared(t, "samples", "wctp", name))
			if err != nil {
				t.Fatal(err)
			}
			if filepath.Ext(name) == ".http" {
				_, data, _ = bytes.Cut(data, []byte("\r\n\r\n"))
			}
			version := V11
			if strings.HasPrefix(name, "php") || strings.HasPrefix(name, "transient") {
				version = V13
			}
			same(t, mustParse(t, data), &Document{Version: version, Operation: operation})
		})
	}
}

// Whatever Parse accepts can be written and read again, and whatever it
// refuses can be answered.
func FuzzParse(f *testing.F) {
	f.Add(typicalRequest(f))
	f.Add(inUTF16(binary.LittleEndian, string(typicalRequest(f))))
	f.Add([]byte(`<!DOCTYPE a [<!ENTITY b "c">]><wctp-Operation><wctp-ReturnToSvc>&#x41;<![CDATA[<]]>&b;</wctp-R`))
	faults, _ := filepath.Glob("../testdata/faults/paging/*.xml")
	for _, path := range faults {
		data, err := os.ReadFile(path)
		testenv.NoError(f, err)
		f.Add(data)
	}
	f.Add(marshal(f, &Document{Operation: &SubmitRequestUpdate{MessageToUpdate: "m1", Action: UpdateCancel}}))
	f.Add(marshal(f, &Document{Version: IHE1, Operation: &SubmitRequest{Payload: Payload{Choices: []Choice{{Text: "Yes"}}, DialBack: "4012"}}}))
	for _, kind := range allKinds {
		f.Add(marshal(f, &Document{Operation: exampleOperation(kind, V13, 1)}))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := Parse(data)
		if e, ok := errors.AsType[*ParseError](err); ok {
			doc = &Document{Version: e.Version, Operation: Refusal(e.Kind, e.Failure())}
		}
		written := marshal(t, doc)
		if len(written) <= MaxDocumentSize {
			same(t, string(marshal(t, mustParse(t, written))), string(written))
		}
	})
}

func BenchmarkParse(b *testing.B) {
	data := typicalRequest(b)
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Parse(data); err != nil {
			b.Fatal(err)
		}
	}
}
