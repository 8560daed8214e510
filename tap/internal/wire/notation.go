package wire

import (
	"fmt"
	"strings"
)

var controlNames = map[byte]string{
	0: "NUL", STX: "STX", ETX: "ETX", EOT: "EOT", ACK: "ACK", LF: "LF", CR: "CR", 0x11: "XON",
	0x13: "XOFF", NAK: "NAK", ETB: "ETB", SUB: "SUB", ESC: "ESC", RS: "RS", US: "US",
}

// Notation writes bytes as the specification does, as in <ESC>PG1<CR>.
// Other bytes that do not print are given in hexadecimal, as in <8D>.
func Notation(raw []byte) string {
	var out strings.Builder
	for _, b := range raw {
		switch name, named := controlNames[b]; {
		case named:
			fmt.Fprintf(&out, "<%s>", name)
		case b < ' ' || b > '~':
			fmt.Fprintf(&out, "<%02X>", b)
		default:
			out.WriteByte(b)
		}
	}
	return out.String()
}
