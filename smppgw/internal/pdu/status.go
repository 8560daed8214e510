package pdu

import "fmt"

// A Status is a command_status (§5.1.3).
type Status uint32

// The statuses that a client sends or acts on.
const (
	OK             Status = 0x00
	BadTextLength  Status = 0x01
	BadLength      Status = 0x02
	BadCommand     Status = 0x03
	NotBound       Status = 0x04
	AlreadyBound   Status = 0x05
	SystemError    Status = 0x08
	BadSource      Status = 0x0A
	BadDestination Status = 0x0B
	BindFailed     Status = 0x0D
	BadPassword    Status = 0x0E
	BadSystemID    Status = 0x0F
	QueueFull      Status = 0x14
	SubmitFailed   Status = 0x45
	BadSystemType  Status = 0x53
	Throttled      Status = 0x58
	TryAgain       Status = 0x64
	NeverAgain     Status = 0x65
	Rejected       Status = 0x66
	UnknownError   Status = 0xFF
	Unavailable    Status = 0x102
)

var meanings = map[Status]string{
	OK: "accepted", BadTextLength: "text length refused", BadLength: "bad PDU length", BadCommand: "unknown command",
	NotBound: "not bound", AlreadyBound: "already bound", SystemError: "fault in the SMSC",
	BadSource: "source refused", BadDestination: "number refused", BindFailed: "bind refused",
	BadPassword: "wrong password", BadSystemID: "unknown system_id", QueueFull: "queue full",
	SubmitFailed: "no reason given", BadSystemType: "wrong system_type", Throttled: "too fast",
	TryAgain: "try again", NeverAgain: "permanent fault", Rejected: "rejected",
	UnknownError: "unknown error", Unavailable: "service unavailable",
	0x06: "priority refused", 0x07: "request for a receipt refused", 0x15: "service_type refused",
	0x43: "esm_class refused", 0x48: "source_ton refused", 0x49: "source_npi refused",
	0x50: "destination_ton refused", 0x51: "destination_npi refused", 0x62: "validity refused",
	0xC1: "optional parameter refused", 0x104: "data_coding refused",
}

func (s Status) String() string {
	if meaning, known := meanings[s]; known {
		return fmt.Sprintf("status 0x%02X (%s)", uint32(s), meaning)
	}
	return fmt.Sprintf("status 0x%02X", uint32(s))
}
