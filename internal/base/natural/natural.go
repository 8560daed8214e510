// Package natural orders names as people do: bed 2 before bed 10, whatever the letter case.
package natural

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Compare is for slices.SortFunc. It returns 0 only for equal strings.
func Compare(a, b string) int {
	for x, y := a, b; ; {
		if x == "" || y == "" {
			return cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(a, b))
		}
		var order int
		if isDigit(x[0]) && isDigit(y[0]) {
			var m, n string
			m, x = cutNumber(x)
			n, y = cutNumber(y)
			order = cmp.Or(cmp.Compare(len(m), len(n)), strings.Compare(m, n))
		} else {
			r, rSize := utf8.DecodeRuneInString(x)
			s, sSize := utf8.DecodeRuneInString(y)
			order, x, y = cmp.Compare(unicode.ToLower(r), unicode.ToLower(s)), x[rSize:], y[sSize:]
		}
		if order != 0 {
			return order
		}
	}
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

// cutNumber takes off the digits that a text starts with, less their leading zeros.
func cutNumber(text string) (number, rest string) {
	end := 0
	for end < len(text) && isDigit(text[end]) {
		end++
	}
	return strings.TrimLeft(text[:end], "0"), text[end:]
}
