package espa

import (
	"errors"
	"fmt"
	"strings"
)

// The headers.
const (
	headerCall          = "1"
	headerStatus        = "2"
	headerStatusRequest = "3"
	headerTelephoneCall = "4"
)

// The records that are read or written, by their ids.
const (
	recordAddress    = "1"
	recordText       = "2"
	recordCallType   = "4"
	recordPriority   = "6"
	recordCallStatus = "7"
)

// The call types of the standard.
const (
	callReset    = "1"
	callSpeech   = "2"
	callStandard = "3"
)

// A block holds its sender's bytes, which are not yet decoded.
type block struct {
	header, address, text, callType, priority string
}

// parseBlock reads what stands between soh and etx. Its errors quote nothing.
func parseBlock(body string) (b block, err error) {
	header, records, found := strings.Cut(body, string(rune(stx)))
	if b.header = strings.TrimSpace(header); !found {
		return b, errors.New("the block has no STX after its header")
	}
	if !strings.ContainsRune(records, us) { // some fire panels send one string
		b.text = strings.TrimSpace(strings.ReplaceAll(records, string(rune(rs)), " "))
		return b, nil
	}
	once := map[string]*string{recordAddress: &b.address, recordCallType: &b.callType, recordPriority: &b.priority}
	for record := range strings.SplitSeq(records, string(rune(rs))) {
		id, data, found := strings.Cut(record, string(rune(us)))
		if !found && len(strings.TrimSpace(id)) > 1 { // too long for an id, and so words of the page
			id, data = recordText, id
		}
		id, data = strings.TrimSpace(id), strings.Trim(data, " \r\n")
		switch field := once[id]; {
		case id == recordText:
			b.text = strings.Trim(b.text+" "+data, " ")
		case field == nil:
		case *field != "" && *field != data:
			return b, fmt.Errorf("the block has record %s twice, with different data", id)
		default:
			*field = data
		}
	}
	return b, nil
}

// A callStatus is the data of record 7.
type callStatus string

const (
	inQueue      callStatus = "2"
	paged        callStatus = "3"
	terminated   callStatus = "5"
	acknowledged callStatus = "6"
	fault        callStatus = "8"
)

// statusBlock names a call by its address, and by its text if that is given.
func statusBlock(address, text string, status callStatus) []byte {
	records := []string{record(recordAddress, address)}
	if text != "" {
		records = append(records, record(recordText, text))
	}
	return frame(headerStatus, append(records, record(recordCallStatus, string(status)))...)
}

// record replaces control characters, for which ESPA has no escape.
func record(id, data string) string {
	plain := []byte(data)
	for i, b := range plain {
		if b < ' ' {
			plain[i] = ' '
		}
	}
	return id + string(rune(us)) + string(plain)
}

func frame(header string, records ...string) []byte {
	bytes := fmt.Appendf(nil, "%c%s%c%s%c", soh, header, stx, strings.Join(records, string(rune(rs))), etx)
	var check byte
	for _, b := range bytes[1:] {
		check ^= b
	}
	return append(bytes, check)
}
