// Package wctp reads, writes and sends documents of the Wireless Communication
// Transfer Protocol, versions 1.0 to 1.3, and IHE's two extensions of 1.3.
//
// One set of types serves every version, and a field's zero value is the
// protocol's default. [Parse] is generous, because few real clients write valid
// WCTP; [Document.Marshal] is strict, and writes only what the version's DTD
// allows. [Client] posts documents to a gateway, and [ParseAddress] says where
// an address is routed.
package wctp

// ContentType is the media type under which documents travel over HTTP.
const ContentType = "text/xml; charset=utf-8"

// Document is one wctp-Operation element.
type Document struct {
	// Version is never zero after Parse. If it is zero, Marshal writes 1.1, or
	// the nearest version that has the operation.
	Version   Version
	Token     string // wctpToken, from 1.1
	Operation Operation
	// OmitDoctype leaves the DOCTYPE out, for peers that would fetch its URL.
	// Parse never sets it. IHE's versions have none, since their DTDs have no URL.
	OmitDoctype bool
}

// Operation is a pointer to one of the types that a [Kind] is named for, such
// as [*SubmitRequest] or [*Confirmation].
type Operation interface {
	Kind() Kind
	sealed()
}

// Version is a version of the protocol. Later versions compare greater.
type Version uint8

// The published versions. The last two are IHE's, for alert managers: each adds to
// the one before.
const (
	V10 Version = iota + 1
	V11
	V12
	V13
	IHE1
	IHE2
)

// String returns the version's number, such as "1.3".
func (v Version) String() string {
	if !v.known() {
		return "unknown"
	}
	return [...]string{V10: "1.0", V11: "1.1", V12: "1.2", V13: "1.3", IHE1: "IHE 1.1", IHE2: "IHE 1.2"}[v]
}

// DTDName returns the version as wctpVersion and dtdName spell it.
func (v Version) DTDName() string {
	if !v.known() {
		return ""
	}
	return [...]string{
		V10: "1.0", V11: "wctp-dtd-v1r1", V12: "wctp-dtd-v1r2", V13: "wctp-dtd-v1r3",
		IHE1: "wctp-dtd-ihepcd-pcd06-v1r1", IHE2: "wctp-dtd-ihepcd-pcd06-v1r2",
	}[v]
}

// has reports whether the version's DTD has the operation.
func (v Version) has(k Kind) bool {
	switch k {
	case KindBindDomainAlias:
		return v == V10
	case KindVersionQuery, KindVersionResponse:
		return v.known() && v >= V11
	case KindSendMsgMulti, KindSendMsgMultiResponse, KindReturnToSvc:
		return v.known() && v >= V12
	case KindDeviceLocation, KindDeviceLocationResponse:
		return v.known() && v >= V13
	case KindSubmitRequestUpdate:
		return v == IHE2
	}
	return v.known() && k != ""
}

func (v Version) known() bool { return V10 <= v && v <= IHE2 }

// Kind names an operation: its element's name without "wctp-".
type Kind string

// The operations of all versions.
const (
	KindSubmitRequest          Kind = "SubmitRequest"
	KindSubmitClientMessage    Kind = "SubmitClientMessage"
	KindSubmitClientResponse   Kind = "SubmitClientResponse"
	KindSendMsgMulti           Kind = "SendMsgMulti"
	KindSendMsgMultiResponse   Kind = "SendMsgMultiResponse"
	KindConfirmation           Kind = "Confirmation"
	KindMessageReply           Kind = "MessageReply"
	KindStatusInfo             Kind = "StatusInfo"
	KindClientQuery            Kind = "ClientQuery"
	KindClientQueryResponse    Kind = "ClientQueryResponse"
	KindPollForMessages        Kind = "PollForMessages"
	KindPollResponse           Kind = "PollResponse"
	KindLookupSubscriber       Kind = "LookupSubscriber"
	KindLookupResponse         Kind = "LookupResponse"
	KindDeviceLocation         Kind = "DeviceLocation"
	KindDeviceLocationResponse Kind = "DeviceLocationResponse"
	KindBindDomainAlias        Kind = "BindDomainAlias"
	KindReturnToSvc            Kind = "ReturnToSvc"
	KindVersionQuery           Kind = "VersionQuery"
	KindVersionResponse        Kind = "VersionResponse"
	KindSubmitRequestUpdate    Kind = "IHEPCDSubmitRequestUpdate"
)
