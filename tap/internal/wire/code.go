package wire

import "fmt"

// A Code is the three-digit number that starts a terminal's message.
type Code int

// The response codes of TAP 1.8.
const (
	Version          Code = 110
	Working          Code = 111
	PageLimit        Code = 112
	TimeLimit        Code = 113
	Greeting         Code = 114
	Farewell         Code = 115
	Sent             Code = 211
	Truncated        Code = 212
	Deferred         Code = 213
	TruncatedAtLimit Code = 214
	InputTimeout     Code = 501
	UnexpectedInput  Code = 502
	TooManyResends   Code = 503
	ToneOnly         Code = 504
	NumericOnly      Code = 505
	TooManyInvalid   Code = 506
	BadLogon         Code = 507
	BadService       Code = 508
	BadPassword      Code = 509
	BadPagerID       Code = 510
	NoSubscriber     Code = 511
	Unavailable      Code = 512
	TooLong          Code = 513
	BadChecksum      Code = 514
	BadFormat        Code = 515
	OverQuota        Code = 516
	TooLongForLimit  Code = 517
)

var meanings = map[Code]string{
	Version:          "protocol version",
	Working:          "still working",
	PageLimit:        "page limit for one call reached",
	TimeLimit:        "time limit for one call reached",
	Greeting:         "greeting",
	Farewell:         "farewell",
	Sent:             "page accepted",
	Truncated:        "page accepted, but cut short",
	Deferred:         "page accepted, and held for later",
	TruncatedAtLimit: "page accepted, but cut short",
	InputTimeout:     "timed out waiting for input",
	UnexpectedInput:  "unexpected input between pages",
	TooManyResends:   "too many checksum failures",
	ToneOnly:         "the pager is tone-only",
	NumericOnly:      "the pager is numeric",
	TooManyInvalid:   "too many invalid pages in one call",
	BadLogon:         "malformed logon",
	BadService:       "service not supported",
	BadPassword:      "wrong password",
	BadPagerID:       "malformed pager ID",
	NoSubscriber:     "no such subscriber",
	Unavailable:      "the pager cannot be reached for now",
	TooLong:          "page too long",
	BadChecksum:      "wrong checksum",
	BadFormat:        "malformed page",
	OverQuota:        "quota used up for now",
	TooLongForLimit:  "page too long",
}

// String gives the code with its meaning. It stands in for the terminal's own
// words, which may quote the page.
func (c Code) String() string {
	if meaning, ok := meanings[c]; ok {
		return fmt.Sprintf("%d %s", int(c), meaning)
	}
	return fmt.Sprintf("%d (not a standard code)", int(c))
}

// Success reports whether the code says that a page was taken.
func (c Code) Success() bool { return c/100 == 2 }

// Failure reports whether the code says that something was refused.
func (c Code) Failure() bool { return c/100 == 5 }

// Permanent reports whether the same page would be refused again.
func (c Code) Permanent() bool {
	switch c {
	case ToneOnly, NumericOnly, BadPagerID, NoSubscriber, TooLong, TooLongForLimit:
		return true
	}
	return false
}

// Garbled reports whether the code says that bytes were lost or changed on the way.
func (c Code) Garbled() bool {
	return c == InputTimeout || c == UnexpectedInput || c == TooManyResends || c == BadChecksum
}

// Misconfigured reports whether the code faults the logon, and so every page.
func (c Code) Misconfigured() bool {
	return c == BadLogon || c == BadService || c == BadPassword
}

// EndsCall reports whether further pages need a new call.
func (c Code) EndsCall() bool {
	return c == PageLimit || c == TimeLimit || c == TooManyInvalid
}

// StatesLimit reports whether the code's text starts with the terminal's
// length limit.
func (c Code) StatesLimit() bool { return c == TruncatedAtLimit || c == TooLongForLimit }
