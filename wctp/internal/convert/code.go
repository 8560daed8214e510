package convert

import (
	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// Failure gives the bridge's cause its WCTP code.
func Failure(cause bridge.Cause, reason string, version wctp.Version) *wctp.Failure {
	code := code(cause)
	if code == wctp.CodeMessageTooLong && version == wctp.V10 {
		code = wctp.CodeFunctionNotSupported
	}
	// The reason goes in both places, since clients show one or the other.
	return &wctp.Failure{Code: code, Text: reason, Detail: reason}
}

func code(cause bridge.Cause) wctp.Code {
	switch cause {
	case bridge.UnknownSender:
		return wctp.CodeInvalidSender
	case bridge.WrongPassword:
		return wctp.CodeInvalidSecurityCode
	case bridge.SenderDisabled:
		return wctp.CodeSenderDisabled
	case bridge.TooFast:
		return wctp.CodeTrafficRateExceeded
	case bridge.Backlog:
		return wctp.CodeCannotAccept
	case bridge.UnknownRecipient, bridge.OptedOut:
		return wctp.CodeInvalidRecipient
	case bridge.WrongCode:
		return wctp.CodeInvalidAuthorizationCode
	case bridge.TooLong:
		return wctp.CodeMessageTooLong
	case bridge.NoBinary:
		return wctp.CodeBinaryNotSupported
	case bridge.Unsupported:
		return wctp.CodeFunctionNotSupported
	case bridge.EmptyPeriod:
		return wctp.CodeInvalidTimeRange
	case bridge.TooFarAhead:
		return wctp.CodeInvalidTimePeriod
	case bridge.AlreadyLate:
		return wctp.CodeTimePassed
	case bridge.MissedDeadline:
		return wctp.CodeExpired
	}
	// Appendix C has no code for a page rejected further on, or cancelled; 500
	// is its one general "could not be delivered".
	return wctp.CodeTimedOut
}
