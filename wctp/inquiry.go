package wctp

import "time"

// LookupSubscriber asks what a subscriber's device can do.
type LookupSubscriber struct {
	From            Originator
	To              Recipient
	MessageID       string
	TransactionID   string
	SendResponsesTo string
}

// LookupResponse answers a [LookupSubscriber].
type LookupResponse struct {
	From             Originator
	To               Recipient
	ResponseTo       string // responseToMessageID
	TransactionID    string
	MaxMessageLength int
	SupportsChoices  bool // mcrSupported
	CanRespond       bool
	Failure          *Failure // if set, the three fields above are unused
}

// DeviceLocation asks where a device is, from 1.3.
type DeviceLocation struct {
	From            Originator
	To              Recipient
	MessageID       string
	TransactionID   string
	SendResponsesTo string
	Fix             Fix
}

// DeviceLocationResponse answers a [DeviceLocation].
type DeviceLocationResponse struct {
	From          Originator
	To            Recipient
	ResponseTo    string // responseToMessageID
	TransactionID string
	Location      Location
	Failure       *Failure // if set, Location is unused
}

// Location is a device's position. The DTD gives the coordinates no format or
// unit, so they are kept as text.
type Location struct {
	Status    LocationStatus
	Fix       Fix
	Time      time.Time
	Latitude  string
	Longitude string
	Altitude  string
}

// Fix is the accuracy of a position.
type Fix uint8

// The values of fixType.
const (
	FixEstimated Fix = iota
	FixApproximate
	FixPrecise
)

// LocationStatus says how much of a [Location] can be trusted.
type LocationStatus uint8

// The values of a LocationData's status.
const (
	LocationOK LocationStatus = iota
	LocationInvalid
	LocationNoAltitude
	LocationNoCoordinates
	LocationStale
)

// VersionQuery asks which versions a gateway speaks, from 1.1.
type VersionQuery struct {
	Inquirer          string
	Time              time.Time
	ListDTDs          bool // written in 1.1 only
	ListConfiguration bool // written in 1.1 only
}

// VersionResponse answers a [VersionQuery].
type VersionResponse struct {
	Responder         string
	Responded         time.Time
	Inquirer          string
	Requested         time.Time
	InvalidAfter      time.Time
	ListDTDs          bool // written in 1.1 only
	ListConfiguration bool // written in 1.1 only
	Contact           Contact
	DTDs              []DTDSupport // at least one, unless Failure is set
	Failure           *Failure
}

// Contact says how to reach a gateway's operator.
type Contact struct {
	Email string
	Phone string
	WWW   string
	Info  string
}

// DTDSupport says how far a gateway supports one DTD.
type DTDSupport struct {
	Name        string // see Version.DTDName and ParseVersion
	Token       string
	Support     Support
	Exceptions  bool
	Until       time.Time
	Replacement string
}

// Support is the standing of a DTD at a gateway.
type Support uint8

// The values of supportType.
const (
	Supported Support = iota
	Deprecated
	NotSupported
)

// ReturnToSvc announces that an address is back in service, from 1.2.
type ReturnToSvc struct {
	Address string
}

// BindDomainAlias manages a short name for an enterprise host, in 1.0 only.
type BindDomainAlias struct {
	Action          BindAction
	Alias           string
	DeliverTo       string // for BindAdd and BindModify
	SecurityCode    string // for BindChangeCode, the old one
	NewSecurityCode string // for BindChangeCode
}

// BindAction is what a [BindDomainAlias] does.
type BindAction uint8

// The four sub-operations of a BindDomainAlias.
const (
	BindAdd BindAction = iota
	BindDelete
	BindModify
	BindChangeCode
)
