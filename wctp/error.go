package wctp

import "fmt"

// The limits of [Parse]. Marshal keeps to those on choices and recipients.
const (
	MaxDocumentSize = 1 << 20 // bytes
	MaxRecipients   = 1000    // in a SendMsgMulti
	MaxChoices      = 100     // in a payload

	maxDepth      = 32
	maxElements   = 20000
	maxAttributes = 64 // on one element
)

// ParseError says why a document was refused, and what is needed to answer it.
// Its text never quotes the document.
type ParseError struct {
	Code    Code    // 300, 301, 302, 303 or 405
	Version Version // the version to answer in, which has Kind; never zero
	Kind    Kind    // empty if reading stopped before the operation
	Line    int     // from 1
	Column  int     // from 1, in characters
	Reason  string
	// SequenceNo is set if a PollResponse passes MaxDocumentSize within its first
	// message. That message comes again until a Receipt refuses it.
	SequenceNo string
}

func (e *ParseError) Error() string { return "wctp: " + e.detail() }

// Failure returns the refusal to send back; see also [Refusal].
func (e *ParseError) Failure() *Failure {
	return &Failure{Code: e.Code, Detail: e.detail()}
}

func (e *ParseError) detail() string {
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Reason)
}
