package wire

import "bytes"

// A Kind is one of the things a terminal can say.
type Kind int

// What a terminal can say.
const (
	Text       Kind = iota + 1 // a line of text
	Prompt                     // ID= at the start of a line
	Mention                    // ID= later in a line: a prompt after a banner, or just words
	GoAhead                    // ESC [ p
	Accept                     // ACK
	Resend                     // NAK
	Reject                     // RS
	Disconnect                 // ESC EOT
)

// A Token is one thing a terminal said.
type Token struct {
	Kind Kind
	Text string // the whole line, for Text
	Code Code   // the response code that starts the line, or 0
}

// MaxLine is how much of a line of text a Scanner keeps.
const MaxLine = 256

const prompt = "ID="

// A Scanner finds tokens in what a terminal sends. It works on bytes, not
// lines, because terminals put control bytes before, after and inside their
// text, and end lines with CR, LF, both or nothing. The zero value is ready.
type Scanner struct {
	line   []byte
	recent [len(prompt)]byte // the last bytes of text, even when line is full
	escape int               // bytes of ESC [ seen so far
}

// Scan takes the next byte, without its parity bit, and returns the tokens
// that it completes.
func (s *Scanner) Scan(b byte) []Token {
	if b == 0 {
		return nil
	}
	escape := s.escape
	s.escape = 0
	switch {
	case escape == 1 && b == EOT:
		return s.endLine(Disconnect)
	case escape == 1 && b == '[':
		s.escape = 2
	case escape == 2 && b == 'p':
		return s.endLine(GoAhead)
	case b == ESC:
		s.escape = 1
	case b == ACK:
		return s.endLine(Accept)
	case b == NAK:
		return s.endLine(Resend)
	case b == RS:
		return s.endLine(Reject)
	case b == CR || b == LF:
		return s.Flush()
	case b >= ' ' && b <= '~':
		return s.text(b)
	}
	return nil
}

// Flush ends the current line, and returns it unless it is blank or a prompt.
func (s *Scanner) Flush() []Token {
	line := s.line
	s.line, s.recent = nil, [len(prompt)]byte{}
	if trimmed := bytes.TrimSpace(line); len(trimmed) == 0 || string(trimmed) == prompt {
		return nil
	}
	return []Token{{Kind: Text, Text: string(line), Code: leadingCode(line)}}
}

func (s *Scanner) endLine(kind Kind) []Token {
	return append(s.Flush(), Token{Kind: kind})
}

func (s *Scanner) text(b byte) []Token {
	if len(s.line) < MaxLine {
		s.line = append(s.line, b)
	}
	s.recent = [...]byte{s.recent[1], s.recent[2], b}
	switch {
	case string(s.recent[:]) != prompt:
		return nil
	case len(bytes.ReplaceAll(s.line, []byte(prompt), nil)) == 0: // a bare prompt may repeat
		s.line = append(s.line[:0], prompt...)
		return []Token{{Kind: Prompt}}
	default:
		return []Token{{Kind: Mention}}
	}
}

// leadingCode wants exactly three digits, so that a pager ID is not a code.
func leadingCode(line []byte) Code {
	word, _, _ := bytes.Cut(line, []byte{' '})
	if len(word) != 3 || !bytes.ContainsAny(word[:1], "125") {
		return 0
	}
	var code Code
	for _, digit := range word {
		if digit < '0' || digit > '9' {
			return 0
		}
		code = code*10 + Code(digit-'0')
	}
	return code
}
