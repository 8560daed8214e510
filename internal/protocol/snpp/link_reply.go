package snpp

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
)

// The limits on a server's reply.
const (
	maxReplyLine  = 4096
	maxReplyLines = 100
)

// codeInfo, like codeHelp, stands before a reply and is not one.
const codeInfo = 218

var (
	errNotSNPP   = errors.New("the answer is not SNPP")
	errLongReply = fmt.Errorf("a reply has at most %d lines of %d bytes", maxReplyLines, maxReplyLine)
)

// readReply returns the code of the next reply, from a reader of maxReplyLine bytes.
// The server's words are dropped, since they may quote the page.
func readReply(r *bufio.Reader) (int, error) {
	continued := 0 // the code of a reply of several lines, once it has begun
	for range maxReplyLines {
		line, err := r.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return 0, errLongReply
		} else if err != nil {
			return 0, err
		}
		switch code, more := parseReplyLine(line); {
		case continued != 0 && (code != continued || more), len(bytes.TrimSpace(line)) == 0:
		case code == 0:
			return 0, errNotSNPP
		case code == codeHelp || code == codeInfo:
		case more:
			continued = code
		default:
			return code, nil
		}
	}
	return 0, errLongReply
}

// parseReplyLine returns the code that starts a line, or 0, and whether a hyphen follows it.
func parseReplyLine(line []byte) (code int, more bool) {
	if len(line) < len("250\n") || !bytes.ContainsAny(line[3:4], " \t-\r\n") {
		return 0, false
	}
	for _, digit := range line[:3] {
		if digit < '0' || digit > '9' {
			return 0, false
		}
		code = 10*code + int(digit-'0')
	}
	return code, line[3] == '-'
}
