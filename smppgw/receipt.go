package smppgw

import (
	"cmp"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/sms"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

const maxID = 64

// canonicalID drops what SMSCs vary between response and receipt: case and
// leading zeros. It returns "" for what cannot be an id.
func canonicalID(id string) string {
	id = strings.TrimSpace(id)
	if id == "" || len(id) > maxID || strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return ""
	}
	return cmp.Or(strings.TrimLeft(strings.ToLower(id), "0"), "0")
}

func rebase(id string, from, to int) string {
	if n, ok := new(big.Int).SetString(id, from); ok {
		return n.Text(to)
	}
	return ""
}

// readings returns an id as it is, from hex to decimal, and from decimal to
// hex, leaving empty those that do not apply. Guessing at the base is safe only
// when a phone number can confirm the guess.
func readings(id, setting string, hasAddress bool) []string {
	switch {
	case id == "":
		return nil
	case setting == "hex":
		return []string{"", rebase(id, 16, 10), ""}
	case setting == "decimal":
		return []string{"", "", rebase(id, 10, 16)}
	case setting == "same" || !hasAddress:
		return []string{id, "", ""}
	}
	return []string{id, rebase(id, 16, 10), rebase(id, 10, 16)}
}

// A messageState is one value of message_state (§5.2.28), with its names in a receipt's text.
type messageState struct {
	code  byte
	names []string
	state bridge.State
	text  string
}

var messageStates = []messageState{
	{1, []string{"enroute"}, "", "the SMSC is still trying"},
	{2, []string{"delivrd", "delivered"}, bridge.Delivered, "the phone has it"},
	{3, []string{"expired"}, bridge.Failed, "it expired at the SMSC"},
	{4, []string{"deleted"}, bridge.Failed, "it was deleted at the SMSC"},
	{5, []string{"undeliv", "undelivered", "undeliverable", "failed"}, bridge.Failed, "the SMSC could not deliver it"},
	{6, []string{"acceptd", "accepted"}, "", "the SMSC accepted it, which is not delivery"},
	{7, []string{"unknown"}, "", "the SMSC does not know what became of it"},
	{8, []string{"rejectd", "rejected"}, bridge.Failed, "the network rejected it"},
}

var errorCode = regexp.MustCompile(`^[0-9a-fx]{1,10}$`)

// receiptText is what matters in the text of a receipt, in lower case.
type receiptText struct{ id, stat, err string }

func parseReceiptText(m *pdu.Message) (r receiptText) {
	data := m.Content()
	// The flag is also set, copied from the page, on receipts that have no header.
	if _, rest, err := sms.CutHeader(data); m.Class&pdu.HasHeader != 0 && err == nil && data[0] < ' ' {
		data = rest
	}
	text := string(data)
	if m.Coding == codingUCS2 && len(data) > 0 && data[0] == 0 {
		text = sms.UCS2.Decode(data)
	}
	// What follows "text:" is the page's own, and could say anything.
	text, _, _ = strings.Cut(strings.ToLower(text), "text:")
	for field := range strings.FieldsSeq(strings.ReplaceAll(strings.TrimRight(text, "\x00"), ": ", ":")) {
		switch key, value, _ := strings.Cut(field, ":"); key {
		case "id":
			r.id = cmp.Or(r.id, value)
		case "stat":
			r.stat = cmp.Or(r.stat, value)
		case "err":
			r.err = cmp.Or(r.err, value)
		}
	}
	return r
}

var receiptForm = regexp.MustCompile(`(?i)^id: ?\S+ (?:.* )?stat: ?(?:enroute|deliv|expired|deleted|undeliv|failed|accept|unknown|reject)`)

// isReceipt also knows one by its content, whatever type it is sent as. Taken
// for the phone's reply, even the news of a failure would count as an answer.
func isReceipt(m *pdu.Message) bool {
	switch m.Class & pdu.TypeMask {
	case pdu.TypeReceipt, pdu.TypeDeliveryAck, pdu.TypeNotice:
		return true
	}
	return m.Option(pdu.ReceiptedID) != nil && m.Option(pdu.MessageState) != nil || receiptForm.Match(m.Content())
}

// readReceipt prefers the optional parameters to the text. The id is "" if neither has one.
func (l *Link) readReceipt(m *pdu.Message) (receipt bridge.Receipt, id string) {
	text := parseReceiptText(m)
	receipt.Address = l.receiptAddress(m)
	textID := canonicalID(text.id)
	id = cmp.Or(canonicalID(pdu.String(m.Option(pdu.ReceiptedID))), textID)
	receipt.Refs = readings(id, l.config.ReceiptIDs, receipt.Address != "")
	if textID != id {
		receipt.OtherRefs = readings(textID, l.config.ReceiptIDs, receipt.Address != "")
	}

	code := m.Option(pdu.MessageState)
	i := slices.IndexFunc(messageStates, func(s messageState) bool { return len(code) == 1 && s.code == code[0] })
	if i < 0 {
		i = slices.IndexFunc(messageStates, func(s messageState) bool { return slices.Contains(s.names, text.stat) })
	}
	switch {
	case i < 0:
		receipt.Text = "a receipt gives no known state"
	case m.Class&pdu.TypeNotice != 0:
		receipt.Text = "an interim notice says " + strings.ToUpper(messageStates[i].names[0])
	default:
		receipt.State, receipt.Text = messageStates[i].state, messageStates[i].text
	}
	if errorCode.MatchString(text.err) && strings.Trim(text.err, "0") != "" {
		receipt.Text += " (error " + text.err + ")"
	}
	return receipt, id
}

// receiptAddress returns the phone's number, or "". Not every SMSC swaps source
// and destination as it should.
func (l *Link) receiptAddress(m *pdu.Message) string {
	ours, country := l.composer.source, l.config.CountryCode
	ourDigits, _ := fullNumber(ours, country)
	digits, ok := fullNumber(m.Source, country)
	if ours.Value != "" && (m.Source.Value == ours.Value || digits == ourDigits) {
		digits, ok = fullNumber(m.Destination, country)
	}
	if !ok || strings.Trim(digits, "0") == "" {
		return ""
	}
	return digits
}
