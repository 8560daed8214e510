package smppgw

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

const (
	maxDigits        = 20
	longestShortCode = 6
	// usualNational is the length of most countries' numbers without their code.
	usualNational = 10
)

// The types of number and the numbering plan (§5.2.5, §5.2.6).
const (
	international, national, alphanumeric = 1, 2, 5
	e164                                  = 1
)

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

// fullNumber is phoneNumber for an address from the SMSC, with the country's
// code put before a national number. The type of number is only a hint, since
// some SMSCs call every number national, or unknown.
func fullNumber(a pdu.Address, countryCode string) (digits string, ok bool) {
	digits, ok = phoneNumber(a.Value)
	long, hasCode := len(digits) > usualNational, strings.HasPrefix(digits, countryCode)
	switch {
	case !ok, countryCode == "", len(digits) <= longestShortCode, a.Value[0] == '+':
	case strings.HasPrefix(digits, "00"):
		digits = digits[2:]
	case digits[0] == '0':
		digits = countryCode + digits[1:]
	case a.TON == international:
	case a.TON == national && (!long || !hasCode), !long && !hasCode:
		digits = countryCode + digits
	}
	return digits, ok
}

// wireAddress gives an address the type and plan that its form suggests, unless
// the operator has chosen them.
func wireAddress(address string, ton, npi *int) pdu.Address {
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
