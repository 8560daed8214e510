package setting

import "strings"

// PlainNumber strips a phone number of the punctuation people write in it, and
// leaves anything else alone. One dot is kept: it joins a pager's number and PIN.
func PlainNumber(address string) string {
	if onlyDigits(address) {
		return address
	}
	rest := strings.TrimPrefix(address, "+")
	separators := " -()\u00a0\u2010\u2011\u2013"
	if strings.Count(rest, ".") > 1 {
		separators += "."
	}
	digits := strings.Map(func(r rune) rune {
		if strings.ContainsRune(separators, r) {
			return -1
		}
		return r
	}, rest)
	if digits == "" || !onlyDigits(digits) {
		return address
	}
	return digits
}

func onlyDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}

// PlainPattern lets a pattern for phone numbers be written as the numbers are. One of
// stars and punctuation alone, such as "*-*", would then match everything.
func PlainPattern(p Pattern) Pattern {
	asNumber := strings.NewReplacer("*", "0", "?", "0").Replace(string(p))
	if PlainNumber(asNumber) == asNumber || !strings.ContainsAny(string(p), "+?0123456789") {
		return p
	}
	return Pattern(strings.Map(func(r rune) rune {
		if r == '*' || r == '?' || r >= '0' && r <= '9' {
			return r
		}
		return -1
	}, string(p)))
}
