package wctp

import "fmt"

// Code is a three-digit WCTP status. It is unrelated to HTTP's.
type Code int

// The codes of the specification's Appendix C, with 411, 430, 432 and 604,
// which later gateways added.
const (
	CodeAcknowledged             Code = 200
	CodeOperationNotSupported    Code = 300
	CodeUnparsable               Code = 301
	CodeInvalidXML               Code = 302
	CodeVersionError             Code = 303
	CodeCannotAccept             Code = 304
	CodeFunctionNotSupported     Code = 400
	CodeInvalidSender            Code = 401
	CodeInvalidSecurityCode      Code = 402
	CodeInvalidRecipient         Code = 403
	CodeInvalidAuthorizationCode Code = 404
	CodeInvalidTime              Code = 405
	CodeInvalidTimeRange         Code = 406
	CodeInvalidTimePeriod        Code = 407
	CodeTimePassed               Code = 408
	CodeAliasNotUnique           Code = 409
	CodeAliasDenied              Code = 410
	CodeMessageTooLong           Code = 411
	CodeBinaryNotSupported       Code = 430
	CodeInvalidPoller            Code = 432
	CodeTimedOut                 Code = 500
	CodeExpired                  Code = 501
	CodeNoFurtherResponses       Code = 502
	CodeSenderDisabled           Code = 503
	CodeUnknownMessage           Code = 504
	CodePollRateExceeded         Code = 600
	CodeExcessivePolling         Code = 601
	CodeTrafficRateExceeded      Code = 602
	CodeExcessiveTraffic         Code = 603
	CodeInternalError            Code = 604
)

// Text returns the code's standard description, or that of its series.
func (c Code) Text() string {
	switch c {
	case CodeAcknowledged:
		return "Acknowledged"
	case CodeOperationNotSupported:
		return "Operation not supported"
	case CodeUnparsable:
		return "Input cannot be parsed"
	case CodeInvalidXML:
		return "XML validation error"
	case CodeVersionError:
		return "Version error"
	case CodeCannotAccept:
		return "Cannot accept operation"
	case CodeFunctionNotSupported:
		return "Function not supported"
	case CodeInvalidSender:
		return "Invalid senderID"
	case CodeInvalidSecurityCode:
		return "Invalid security code"
	case CodeInvalidRecipient:
		return "Invalid recipientID"
	case CodeInvalidAuthorizationCode:
		return "Invalid authorization code"
	case CodeInvalidTime:
		return "Invalid date or time"
	case CodeInvalidTimeRange:
		return "Unsupported combination of times"
	case CodeInvalidTimePeriod:
		return "Invalid date/time period"
	case CodeTimePassed:
		return "Date/time has already expired"
	case CodeAliasNotUnique:
		return "Domain alias is not unique"
	case CodeAliasDenied:
		return "Domain alias access denied"
	case CodeMessageTooLong:
		return "Message too long"
	case CodeBinaryNotSupported:
		return "Binary data not supported"
	case CodeInvalidPoller:
		return "Invalid pollerID or security code"
	case CodeTimedOut:
		return "Message has timed out"
	case CodeExpired:
		return "Message has expired"
	case CodeNoFurtherResponses:
		return "No further responses possible"
	case CodeSenderDisabled:
		return "Sender disabled"
	case CodeUnknownMessage:
		return "Unknown message"
	case CodePollRateExceeded:
		return "Poll rate exceeded"
	case CodeExcessivePolling:
		return "Excessive polling"
	case CodeTrafficRateExceeded:
		return "Traffic rate exceeded"
	case CodeExcessiveTraffic:
		return "Traffic rate excessive"
	case CodeInternalError:
		return "Internal error"
	}
	switch c / 100 {
	case 2:
		return "Success"
	case 3:
		return "Protocol violation"
	case 4:
		return "Content error"
	case 5:
		return "Permanent error"
	case 6:
		return "Temporary error"
	}
	return "Unknown error"
}

// Temporary reports whether the same operation may succeed later.
func (c Code) Temporary() bool { return c/100 == 6 }

// Success is an acceptance. Marshal fills in whatever is left zero: the code
// with 200, Text with the code's standard text, and Detail with Text.
type Success struct {
	Code   Code
	Text   string // successText
	Detail string // the element's content
}

// Failure is a refusal, and as a pointer an error. Marshal fills an empty Text
// with the code's standard text and an empty Detail with Text, and cuts them
// to 128 and 254 characters.
type Failure struct {
	Code   Code
	Text   string // errorText
	Detail string // the element's content
}

// Error gives the code and its standard text. It leaves out the peer's own
// words, which may quote the page.
func (f *Failure) Error() string {
	return fmt.Sprintf("wctp: %d %s", f.Code, f.Code.Text())
}

// Refusal returns the operation that refuses a request of the given kind: the
// request's own response if that can hold a bare failure, else a Confirmation.
// A VersionResponse's Responder and a SendMsgMultiResponse's MaxRecipients are
// left for the caller.
func Refusal(request Kind, f *Failure) Operation {
	switch request {
	case KindSubmitClientMessage:
		return &SubmitClientResponse{Failure: f}
	case KindClientQuery:
		return &ClientQueryResponse{Failure: f}
	case KindPollForMessages:
		return &PollResponse{Failure: f}
	case KindSendMsgMulti:
		return &SendMsgMultiResponse{Failure: f}
	case KindVersionQuery:
		return &VersionResponse{Failure: f}
	}
	return &Confirmation{Failure: f}
}
