package wctp

import (
	"errors"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// withPayload is the typical request with another payload, in which ~ stands for "wctp-".
func withPayload(t *testing.T, payload string) []byte {
	t.Helper()
	return edited(t, typicalPayload, strings.ReplaceAll(payload, "~", "wctp-"))
}

func TestAttachmentsAreDropped(t *testing.T) {
	for _, attachment := range []string{
		`<~IHEPCD04 xmlns="urn:ihe:pcd:acm:2015">MSH|^\&|MON|&#13;OBX|1|ST|SpO2 <90|</~IHEPCD04>`,
		`<~IHEPCD04><![CDATA[MSH|]]></~IHEPCD04>`,
		`<~IHEWCMImage Format="PNG">AAAA</~IHEWCMImage>`,
		`<acme:trace xmlns:acme="urn:acme">1 2 3</acme:trace>`,
		`<trace xmlns="urn:acme">1 2 3</trace>`,
		`<~Image encoding="Base64">AAAA</~Image>`,
	} {
		for _, payload := range []string{"<~Alphanumeric>Bed 4</~Alphanumeric>%", "<~MCR>%<~MessageText>Bed 4</~MessageText></~MCR>"} {
			payload = strings.Replace(payload, "%", attachment, 1)
			testenv.Equal(t, payload, parsePage(t, withPayload(t, payload)).Payload, Payload{Text: "Bed 4"})

			// Beside no text, it may be the page.
			_, err := Parse(withPayload(t, strings.Replace(payload, "Bed 4", " ", 1)))
			if refusal, ok := errors.AsType[*ParseError](err); !ok || refusal.Code != CodeInvalidXML {
				t.Errorf("%s without its text: got %v", payload, err)
			}
		}
	}
}

func TestChoicesOutOfPlace(t *testing.T) {
	const pair = "<~SendChoice>Yes</~SendChoice><~ReplyChoice>y</~ReplyChoice>"
	for _, payload := range []string{
		"<~MCR><~MessageText>Go?</~MessageText>" + pair + "<~SendChoice>No</~SendChoice></~MCR>",
		"<~MCR><~Alphanumeric>Go?</~Alphanumeric><~ChoicePair>" + pair + "</~ChoicePair><~ChoicePair><~Choice>No</~Choice></~ChoicePair></~MCR>",
		"<~MCR><~MessageText>Go?</~MessageText>" + pair + "</~MCR><~Choice>No</~Choice>",
		"<~Alphanumeric>Go?</~Alphanumeric>" + pair + "<~Choice>No</~Choice>",
	} {
		want := Payload{Text: "Go?", Choices: []Choice{{Text: "Yes", Reply: "y"}, {Text: "No"}}}
		testenv.Equal(t, payload, parsePage(t, withPayload(t, payload)).Payload, want)
	}
}
