package smppgw

import (
	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

// A statusClass is what the link does about a refused submit_sm. The
// specification does not say, so operators can change it.
type statusClass int

const (
	permanent statusClass = iota
	// misconfigured is permanent, and logged, since other pages will fare no better.
	misconfigured
	temporary
	// doubtful is temporary until a page has had doubtfulTries.
	doubtful
	throttled
	linkTrouble
)

const doubtfulTries = 5

type override struct {
	key      string
	class    statusClass
	statuses []int64
}

func (c LinkConfig) overrides() []override {
	return []override{
		{"temporary_statuses", temporary, c.TemporaryStatuses}, {"permanent_statuses", permanent, c.PermanentStatuses},
		{"throttle_statuses", throttled, c.ThrottleStatuses}, {"link_statuses", linkTrouble, c.LinkStatuses},
	}
}

func (l *Link) classOf(status pdu.Status) statusClass {
	if class, overridden := l.classes[status]; overridden {
		return class
	}
	switch status {
	case pdu.Throttled:
		return throttled
	case pdu.SystemError, pdu.QueueFull, pdu.TryAgain, pdu.Unavailable:
		return temporary
	case pdu.SubmitFailed, pdu.UnknownError:
		return doubtful
	case pdu.NotBound, pdu.AlreadyBound, pdu.BindFailed, pdu.BadPassword, pdu.BadSystemID, pdu.BadSystemType:
		return linkTrouble
	case pdu.BadTextLength, pdu.BadDestination, pdu.NeverAgain, pdu.Rejected:
		return permanent
	}
	return misconfigured
}

// refusal turns a status other than OK into the bridge's terms.
func (l *Link) refusal(status pdu.Status, page *bridge.Outbound) *bridge.Error {
	err := &bridge.Error{Class: bridge.Permanent, Text: "the SMSC refused the page: " + status.String()}
	switch class := l.classOf(status); {
	case class == linkTrouble:
		err.Class = bridge.LinkDown
	case class == temporary, class == throttled, class == doubtful && page.Deferrals+1 < doubtfulTries:
		err.Class = bridge.Temporary
	case class == misconfigured:
		l.log.Error("the SMSC refused a page: check the link's settings and the account", "cause", status.String())
	case status == pdu.BadDestination:
		err.Cause = bridge.UnknownRecipient
	case status == pdu.BadTextLength:
		err.Cause = bridge.TooLong
	}
	return err
}
