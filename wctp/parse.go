package wctp

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Parse reads a document. Its error is a [*ParseError].
//
// It accepts what real clients send: UTF-8, UTF-16, a labelled character set or
// unlabelled Latin-1; HTML's entities; a bare "&" or "<" in text; names in any
// case and elements in any order; unknown elements and attributes; attachments,
// which it drops; and end tags cut off after a payload that is provably whole.
// It refuses whatever would leave a page's text or recipient in doubt. It never
// fetches a DTD or expands a declared entity.
//
// The version is wctpVersion's, else the DOCTYPE's, else 1.1. One of IHE's that is
// unknown here counts as 1.3. If the version lacks the operation, it is the nearest
// that has it. Missing ids are left empty for the caller to judge. An unreadable flag,
// priority or timestamp takes its default, but an unreadable deliveryAfter or
// deliveryBefore is an error. A Success whose code is not 2xx is read as a Failure.
//
// Beside the exported limits, a document may hold 20,000 elements, nested 32
// deep, with 64 attributes each.
func Parse(data []byte) (*Document, error) {
	var p parser
	var bad int
	p.src, bad = toUTF8(data[:min(len(data), MaxDocumentSize)])
	// Scan even a doomed document, to learn how to word the answer.
	p.scanDocument()
	switch {
	case len(data) > MaxDocumentSize:
		p.err = nil
		p.fail(CodeUnparsable, len(p.src), fmt.Sprintf("the document is larger than %d bytes", MaxDocumentSize))
	case bad >= 0:
		p.err = nil
		p.fail(CodeUnparsable, bad, "this character is in an unknown encoding; send UTF-8, or name the encoding in the XML declaration")
	}

	p.readVersion()
	e, kind := p.findOperation()
	version := p.version.nearest(kind)
	if p.err == nil {
		doc := &Document{Version: version, Token: p.root.attr("wctpToken"), Operation: p.operation(e, kind)}
		if p.err == nil {
			return doc, nil
		}
	}
	p.err.Version, p.err.Kind = version, kind
	if len(data) > MaxDocumentSize && kind == KindPollResponse && e.first != nil && e.first.next == nil {
		p.err.SequenceNo = strings.Clone(e.first.word("sequenceNo"))
	}
	return nil, p.err
}

// ParseVersion reads a version as wctpVersion, dtdName or a DTD's URL spells
// it, such as "1.0", "WCTP-DTD-V1R3" or "wctp-dtd-v1r1.dtd".
func ParseVersion(s string) (v Version, ok bool) {
	s = strings.ToLower(strings.TrimSpace(s[strings.LastIndexByte(s, '/')+1:]))
	s = strings.TrimSuffix(s, ".dtd")
	for _, v := range [...]Version{IHE1, IHE2} {
		if strings.HasSuffix(s, strings.TrimPrefix(v.DTDName(), "wctp-dtd-")) {
			return v, true
		}
	}
	for _, prefix := range [...]string{"wctp", "-", "dtd-", "v"} {
		s = strings.TrimPrefix(s, prefix)
	}
	if len(s) != 3 || s[0] != '1' || !strings.ContainsAny(s[1:2], ".r-") || s[2] < '0' || s[2] > '3' {
		return 0, false
	}
	return V10 + Version(s[2]-'0'), true
}

// documentVersion is ParseVersion with any later DTD of IHE's, which only add to 1.3.
func documentVersion(s string) (v Version, ok bool) {
	if v, ok = ParseVersion(s); !ok && strings.Contains(strings.ToLower(s), "ihepcd-pcd06") {
		return V13, true
	}
	return v, ok
}

// nearest returns v, or 1.1 for zero, moved as little as it takes to have k.
func (v Version) nearest(k Kind) Version {
	if v == 0 {
		v = V11
	}
	for _, candidate := range [...]Version{v, V10, V11, V12, V13, IHE2} {
		if candidate.has(k) {
			return candidate
		}
	}
	return v
}

// parser turns elements into operations. It carries on after an error, which
// the scanner keeps, so that its methods can return plain values.
type parser struct {
	scanner
	version        Version // zero if the document names none
	doctypeVersion Version
}

func (p *parser) invalid(e *element, reason string) { p.fail(CodeInvalidXML, e.offset, reason) }

func (p *parser) readVersion() {
	p.doctypeVersion, _ = documentVersion(p.doctype)
	p.version = p.doctypeVersion
	declared := p.root.word("wctpVersion")
	if v, ok := documentVersion(declared); ok {
		p.version = v
	} else if declared != "" {
		p.fail(CodeVersionError, p.root.offset, "wctpVersion is none of 1.0, wctp-dtd-v1r1, wctp-dtd-v1r2, wctp-dtd-v1r3 and IHE's two")
	}
}

func (p *parser) findOperation() (operation *element, kind Kind) {
	if p.root == nil {
		return nil, ""
	}
	if !p.root.is("Operation") {
		p.invalid(p.root, "the root element is not wctp-Operation")
		return nil, ""
	}
	for e := p.root.first; e != nil; e = e.next {
		switch k := kindOf(e); {
		case k == "":
		case operation != nil:
			p.invalid(e, "a document holds only one operation")
		default:
			operation, kind = e, k
		}
	}
	switch {
	case p.root.first == nil:
		p.invalid(p.root, "wctp-Operation is empty")
	case operation == nil:
		p.fail(CodeOperationNotSupported, p.root.first.offset, "this is not a WCTP operation")
	}
	return operation, kind
}

// optional returns the one child that has one of the names, or nil. A second
// is an error, because choosing between them could misdirect a page.
func (p *parser) optional(parent *element, names ...string) (found *element) {
	if parent == nil {
		return nil
	}
	for e := parent.first; e != nil; e = e.next {
		if !e.is(names...) {
			continue
		}
		if found != nil {
			p.invalid(e, "only one "+either(names)+" may stand here")
			break
		}
		found = e
	}
	return found
}

// required is like optional, but fails and returns an empty element in place of nil.
func (p *parser) required(parent *element, names ...string) *element {
	if e := p.optional(parent, names...); e != nil {
		return e
	}
	p.invalid(parent, "this element lacks "+either(names))
	return &element{}
}

func either(names []string) string { return "wctp-" + strings.Join(names, " or wctp-") }

// word returns an attribute without the white space around it.
func (e *element) word(name string) string { return strings.TrimSpace(e.attr(name)) }

func (e *element) flag(name string, otherwise bool) bool {
	switch strings.ToLower(e.word(name)) {
	case "true", "yes", "1":
		return true
	case "false", "no", "0":
		return false
	}
	return otherwise
}

// number returns zero for anything but a count.
func (e *element) number(name string) int {
	n, err := strconv.Atoi(e.word(name))
	if err != nil || n < 0 || n > math.MaxInt32 {
		return 0
	}
	return n
}

func (e *element) seconds(name string) time.Duration {
	return time.Duration(e.number(name)) * time.Second
}

// enum returns the index of the attribute's value among values, or -1.
func (e *element) enum(name string, values []string) int {
	word := e.word(name)
	return slices.IndexFunc(values, func(v string) bool { return equalFold(v, word) })
}

// timestamp reads a time that only informs, and so is not worth a refusal.
func (e *element) timestamp(name string) time.Time {
	if t, ok := parseTime(e.word(name)); ok {
		return t
	}
	return time.Time{}
}

// deadline reads a time that governs delivery.
func (p *parser) deadline(e *element, name string) time.Time {
	word := e.word(name)
	t, ok := parseTime(word)
	if !ok && word != "" {
		p.fail(CodeInvalidTime, e.offset, name+" is not a real time in the form CCYY-MM-DDTHH:MM:SS")
	}
	return t
}
