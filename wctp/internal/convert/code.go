package convert

import (
	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
)

type pair struct {
	cause bridge.Cause
	code  wctp.Code
}

// pairs is read both ways; the first match wins.
func pairs() []pair {
	return []pair{
		{bridge.UnknownSender, wctp.CodeInvalidSender},
		{bridge.WrongPassword, wctp.CodeInvalidSecurityCode},
		{bridge.SenderDisabled, wctp.CodeSenderDisabled},
		{bridge.TooFast, wctp.CodeTrafficRateExceeded},
		{bridge.FarTooFast, wctp.CodeExcessiveTraffic},
		{bridge.Backlog, wctp.CodeCannotAccept},
		{bridge.UnknownRecipient, wctp.CodeInvalidRecipient},
		{bridge.OptedOut, wctp.CodeInvalidRecipient},
		{bridge.WrongCode, wctp.CodeInvalidAuthorizationCode},
		{bridge.TooLong, wctp.CodeMessageTooLong},
		{bridge.NoBinary, wctp.CodeBinaryNotSupported},
		{bridge.Unsupported, wctp.CodeFunctionNotSupported},
		{bridge.Closed, wctp.CodeNoFurtherResponses},
		{bridge.AliasTaken, wctp.CodeAliasNotUnique},
		{bridge.AliasDenied, wctp.CodeAliasDenied},
		{bridge.EmptyPeriod, wctp.CodeInvalidTimeRange},
		{bridge.TooFarAhead, wctp.CodeInvalidTimePeriod},
		{bridge.AlreadyLate, wctp.CodeTimePassed},
		{bridge.TimedOut, wctp.CodeTimedOut},
		{bridge.MissedDeadline, wctp.CodeExpired},
	}
}

// Failure gives the bridge's cause its WCTP code.
func Failure(cause bridge.Cause, reason string, version wctp.Version) *wctp.Failure {
	// Appendix C has no code for a page rejected further on, or cancelled; 500
	// is its one general "could not be delivered".
	code := wctp.CodeTimedOut
	for _, p := range pairs() {
		if p.cause == cause {
			code = p.code
			break
		}
	}
	if code == wctp.CodeMessageTooLong && version == wctp.V10 {
		code = wctp.CodeFunctionNotSupported
	}
	// The reason goes in both places, since clients show one or the other.
	return &wctp.Failure{Code: code, Text: reason, Detail: reason}
}

// Cause reads the code with which the next hop failed a page. Codes about the
// bridge's own standing there would mislead the page's sender, and are dropped.
func Cause(code wctp.Code) bridge.Cause {
	switch code {
	case wctp.CodeInvalidSender, wctp.CodeInvalidSecurityCode, wctp.CodeSenderDisabled, wctp.CodeCannotAccept:
		return bridge.Rejected
	case wctp.CodeTimePassed:
		return bridge.MissedDeadline
	}
	for _, p := range pairs() {
		if p.code == code {
			return p.cause
		}
	}
	return bridge.Rejected
}
