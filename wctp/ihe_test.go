package wctp

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestIHEsVersionNames(t *testing.T) {
	for name, want := range map[string]Version{
		"wctp-dtd-ihepcd-pcd06-v1r1": IHE1, "WCTP-DTD-IHEPCD-PCD06-V1R2": IHE2, "dtd/wctp-dtd-ihepcd-pcd06-v1r2.dtd": IHE2,
		"wctp-dtd-ihepcd-pcd06-v1r3": V13,
	} {
		testenv.Equal(t, name, mustParse(t, []byte(`<wctp-Operation wctpVersion="`+name+`"><wctp-VersionQuery/></wctp-Operation>`)).Version, want)
	}
}

func TestDialBackIsFoundAnywhereInThePayload(t *testing.T) {
	const number = `<~IHEPCDDialback String=" 9,4012 "/>`
	for _, payload := range []string{
		"<~MCR><~MessageText>Bed 4</~MessageText>" + number + "</~MCR>",
		"<~Alphanumeric>Bed 4</~Alphanumeric><~IHEPCDDialback/>" + number,
		"<~Alphanumeric>Bed 4</~Alphanumeric><~IHEPCDACM>" + number + "</~IHEPCDACM>",
	} {
		testenv.Equal(t, payload, parsePage(t, withPayload(t, payload)).Payload, Payload{Text: "Bed 4", DialBack: "9,4012"})
	}
}

func pageWithDialBack() *SubmitRequest {
	return &SubmitRequest{
		From: Originator{ID: "alarms"}, To: Recipient{ID: "5551001"}, Control: Control{MessageID: "m1"},
		Payload: Payload{Text: "Bed 4", Choices: []Choice{{Text: "Accept", Reply: "1"}}, DialBack: "4012"},
	}
}

func TestOnlyIHEsVersionsCarryDialBackAndNoDoctype(t *testing.T) {
	for version, want := range map[Version]string{V13: "", IHE1: "4012", IHE2: "4012"} {
		written := marshal(t, &Document{Version: version, Operation: pageWithDialBack()})
		testenv.Equal(t, "number", parsePage(t, written).Payload.DialBack, want)
		testenv.Equal(t, "DOCTYPE", bytes.Contains(written, []byte("DOCTYPE")), version == V13)
	}
}

func TestIHEsFirstVersionIsValidByNISTsSchema(t *testing.T) {
	xmllint := testenv.Program(t, "xmllint", "libxml2-utils")
	schema, err := os.ReadFile(testenv.Shared(t, "samples", "ihe", IHE1.DTDName()+".xsd"))
	testenv.NoError(t, err)
	// It declares a namespace that no WCTP document has.
	path := filepath.Join(t.TempDir(), "ihe.xsd")
	testenv.NoError(t, os.WriteFile(path, regexp.MustCompile(`\s(xmlns|targetNamespace)="[^"]*"`).ReplaceAll(schema, nil), 0o600))
	header := ResponseHeader{ResponseTo: "m1", From: Originator{ID: "5551001"}, To: Recipient{ID: "alarms"}, Control: Control{MessageID: "r1"}}
	for _, op := range []Operation{
		pageWithDialBack(), &Confirmation{}, &StatusInfo{ResponseHeader: header, Notification: Delivered},
		&MessageReply{ResponseHeader: header, IsChoice: true, Payload: Payload{Text: "1"}},
	} {
		cmd := exec.CommandContext(t.Context(), xmllint, "--noout", "--nonet", "--schema", path, "-")
		cmd.Stdin = bytes.NewReader(marshal(t, &Document{Version: IHE1, Operation: op}))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", op.Kind(), err, out)
		}
	}
}

func TestUpdate(t *testing.T) {
	update := &SubmitRequestUpdate{From: Originator{ID: "alarms"}, To: Recipient{ID: "5551001"}, Control: Control{MessageID: "m2"}, MessageToUpdate: "m1", Action: UpdateCancel}
	written := marshal(t, &Document{Operation: update})
	same(t, mustParse(t, written), &Document{Version: IHE2, Operation: update})

	_, err := (&Document{Version: IHE1, Operation: update}).Marshal()
	testenv.Equal(t, "error in the first version", err != nil, true)
	_, err = Parse([]byte(strings.Replace(string(written), "CANCEL", "SNOOZE", 1)))
	if refusal, ok := errors.AsType[*ParseError](err); !ok || refusal.Code != CodeInvalidXML {
		t.Errorf("an unknown action: got %v", err)
	}
}
