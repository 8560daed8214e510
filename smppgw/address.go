package smppgw

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

const maxDigits = 20

// phoneNumber returns the digits of a number written with the usual punctuation.
func phoneNumber(address string) (digits string, ok bool) {
	digits = strings.Map(func(r rune) rune {
		if r == ' ' || r == '-' || r == '.' || r == '(' || r == ')' {
			return -1
		}
		return r
	}, strings.TrimPrefix(address, "+"))
	return digits, digits != "" && len(digits) <= maxDigits && !strings.ContainsFunc(digits, func(r rune) bool { return r < '0' || r > '9' })
}

// wireAddress gives an address the type and plan that its form suggests, unless
// the operator has chosen them.
func wireAddress(address string, ton, npi *int) pdu.Address {
	const (
		international, alphanumeric = 1, 5
		e164                        = 1
		longestShortCode            = 6
	)
	a := pdu.Address{Value: address}
	switch digits, isNumber := phoneNumber(address); {
	case address == "":
	case !isNumber:
		a.TON = alphanumeric
	case len(digits) <= longestShortCode:
		a.Value = digits
	case digits[0] == '0':
		a = pdu.Address{NPI: e164, Value: digits}
	default:
		a = pdu.Address{TON: international, NPI: e164, Value: digits}
	}
	a.TON, a.NPI = octetOr(ton, a.TON), octetOr(npi, a.NPI)
	return a
}

func octetOr(setting *int, fallback byte) byte {
	if setting == nil {
		return fallback
	}
	return byte(*setting)
}
