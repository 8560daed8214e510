package wctp

import (
	"bytes"
	"flag"
	"os"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestMain(m *testing.M) {
	// Defaults, which the command line may still override.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "50", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func marshal(t rapid.TB, doc *Document) []byte {
	t.Helper()
	data, err := doc.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func mustParse(t rapid.TB, data []byte) *Document {
	t.Helper()
	doc, err := Parse(data)
	if err != nil {
		t.Fatalf("%v\n%s", err, data)
	}
	return doc
}

func same[T any](t rapid.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func TestRoundTrip(t *testing.T) {
	for _, version := range allVersions {
		for _, kind := range allKinds {
			if !version.has(kind) {
				continue
			}
			t.Run(version.String()+"/"+string(kind), rapid.MakeCheck(func(t *rapid.T) {
				g := generator{t, version}
				doc := &Document{Version: version, Operation: g.operation(kind)}
				if version >= V11 {
					doc.Token = g.text()
				}
				same(t, doc.Operation.Kind(), kind)
				same(t, mustParse(t, marshal(t, doc)), doc)
			}))
		}
	}
}

// Operations drawn for 1.1 and 1.3 between them use every field, so this also
// covers what each version must leave out.
func TestEveryOperationIsValidInEveryVersion(t *testing.T) {
	var documents [][]byte
	for _, kind := range allKinds {
		for seed := range 6 {
			op := exampleOperation(kind, []Version{V13, V13, V11}[seed%3], seed)
			for _, version := range allVersions {
				if version.has(kind) {
					documents = append(documents, marshal(t, &Document{Version: version, Token: "t", Operation: op}))
				}
			}
		}
	}
	testenv.ValidWCTP(t, documents...)
}

func TestHasAgreesWithTheDTDs(t *testing.T) {
	for version, file := range map[Version]string{V10: "wctpv1-0", V11: "wctp-dtd-v1r1", V12: "wctp-dtd-v1r2", V13: "wctp-dtd-v1r3"} {
		dtd, err := os.ReadFile(testenv.Shared(t, "dtd", file+".dtd"))
		if err != nil {
			t.Fatal(err)
		}
		operations := string(dtd[bytes.Index(dtd, []byte("<!ELEMENT")):bytes.Index(dtd, []byte("<!ATTLIST"))])
		operations = strings.Join(strings.Fields(operations), " ")
		for _, kind := range allKinds {
			if want := strings.Contains(operations, "wctp-"+string(kind)+" "); version.has(kind) != want {
				t.Errorf("%s.has(%s) is not %t", version, kind, want)
			}
		}
		doctype := strings.Split(string(marshal(t, &Document{Version: version, Operation: &Confirmation{}})), "\n")[1]
		same(t, path.Base(doctype), file+`.dtd">`)
	}
}

func TestMarshalAdapts(t *testing.T) {
	page := func(p Payload) Operation { return &SubmitRequest{Payload: p} }
	paired := page(Payload{Text: "?", Choices: []Choice{{"Accept", "A1"}}})
	flex := page(Payload{Data: []byte{0, 255}, FLEXSuite: true})
	long := &Failure{Code: 403, Text: strings.Repeat("é", 300)}
	var documents [][]byte
	for _, test := range []struct {
		version Version
		op      Operation
		want    string
	}{
		{V11, paired, "<wctp-Choice>Accept</wctp-Choice></wctp-MCR>"},
		{V12, paired, "<wctp-SendChoice>Accept</wctp-SendChoice><wctp-ReplyChoice>A1<"},
		{V10, flex, `type="FLEXSuite" encoding="base64">AP8=<`},
		{V11, flex, `type="FLEXsuite"`},
		{V12, flex, `type="FLEXSuite"`},
		{V11, &MessageReply{IsChoice: true}, "<wctp-MessageReply>"},
		{V13, &VersionQuery{ListDTDs: true}, `<wctp-VersionQuery inquirer=""/>`},
		{V10, &PollResponse{Failure: &Failure{Code: 600}}, `<wctp-Confirmation><wctp-Failure errorCode="600" errorText="Poll rate exceeded">Poll rate exceeded<`},
		{V11, &PollResponse{MinNextPoll: 1500 * time.Millisecond}, `minNextPollInterval="2"><wctp-NoMessages/>`},
		{V11, &Confirmation{Success: Success{Detail: " "}}, `successCode="200" successText="Acknowledged">Acknowledged<`},
		{V11, &SubmitClientResponse{TrackingNumber: "7"}, `trackingNumber="7">Acknowledged<`},
		{V11, &Confirmation{Failure: long}, `errorText="` + strings.Repeat("é", 128) + `">` + strings.Repeat("é", 254) + "<"},
		{V11, page(Payload{Text: "1\x002\x1b3\xff4\uffff5"}), ">1\ufffd2\ufffd3\ufffd4\ufffd5<"},
		{V11, &VersionQuery{Time: time.Date(2030, 1, 2, 3, 4, 5, 120456789, time.FixedZone("", 3600))}, `"2030-01-02T02:04:05,12"`},
		{0, &Confirmation{}, `wctpVersion="wctp-dtd-v1r1"`},
		{0, &ReturnToSvc{}, `wctpVersion="wctp-dtd-v1r2"`},
		{0, &BindDomainAlias{}, `wctpVersion="1.0"`},
	} {
		data := marshal(t, &Document{Version: test.version, Operation: test.op, OmitDoctype: true})
		if !bytes.Contains(data, []byte(test.want)) || bytes.Contains(data, []byte("DOCTYPE")) {
			t.Errorf("want %s and no DOCTYPE in\n%s", test.want, data)
		}
		documents = append(documents, data)
	}
	testenv.ValidWCTP(t, documents...)
}

func TestMarshalRefuses(t *testing.T) {
	for want, doc := range map[string]Document{
		"no operation":                {},
		"1.1 has no SendMsgMulti":     {Version: V11, Operation: &SendMsgMulti{}},
		"unknown has no Confirmation": {Version: 9, Operation: &Confirmation{}},
		"recipients, not 0":           {Operation: &SendMsgMulti{}},
		"needs a Failure":             {Operation: &StatusInfo{}},
		"needs a DTD":                 {Operation: &VersionResponse{}},
		"403 is not a code of":        {Operation: &Confirmation{Success: Success{Code: 403}}},
		"both data and text":          {Operation: &SubmitRequest{Payload: Payload{Text: "a", Data: []byte{1}}}},
		"at most 100 choices":         {Operation: &SubmitRequest{Payload: Payload{Choices: make([]Choice, 101)}}},
		"hold a *wctp.Confirmation":   {Operation: &PollResponse{Messages: []PolledMessage{{SequenceNo: "1", Operation: &Confirmation{}}}}},
		"hold a <nil>":                {Operation: &ClientQueryResponse{Messages: []Operation{nil}}},
		"not a value of fixType":      {Operation: &DeviceLocation{Fix: 3}},
		"not a BindAction":            {Operation: &BindDomainAlias{Action: 4}},
		"four digits":                 {Operation: &VersionQuery{Time: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)}},
	} {
		if _, err := doc.Marshal(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRefusalBelongsToTheRequest(t *testing.T) {
	own := map[Kind]Kind{
		KindSubmitClientMessage: KindSubmitClientResponse, KindClientQuery: KindClientQueryResponse,
		KindPollForMessages: KindPollResponse, KindSendMsgMulti: KindSendMsgMultiResponse, KindVersionQuery: KindVersionResponse,
	}
	failure := &Failure{CodeInternalError, "a", "b"}
	for _, kind := range allKinds {
		want, ok := own[kind]
		if !ok {
			want = KindConfirmation
		}
		answer := mustParse(t, marshal(t, &Document{Operation: Refusal(kind, failure)}))
		same(t, answer.Operation.Kind(), want)
		same(t, answer.Err(), error(failure))
	}
}

func BenchmarkMarshal(b *testing.B) {
	doc := mustParse(b, typicalRequest(b))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := doc.Marshal(); err != nil {
			b.Fatal(err)
		}
	}
}
