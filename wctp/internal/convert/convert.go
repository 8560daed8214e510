// Package convert translates between WCTP's documents and the bridge's model,
// for the gateway and the link alike.
package convert

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const (
	flexSuite = "FLEXSuite"
	// hopsPrefix starts the miscInfo in which bridges count each other.
	// SkyTel allows that attribute 16 characters, and a transactionID 32.
	hopsPrefix     = "bridge-hops="
	maxTransaction = 32
)

// Body turns a payload into a message's body.
func Body(payload wctp.Payload) bridge.Body {
	body := bridge.Body{Text: payload.Text, Data: payload.Data}
	if payload.FLEXSuite {
		body.DataType = flexSuite
	}
	for _, choice := range payload.Choices {
		if strings.TrimSpace(choice.Text) != "" { // the DTD demands a choice, so some senders give an empty one
			body.Choices = append(body.Choices, bridge.Choice{Label: choice.Text, Value: choice.Reply})
		}
	}
	return body
}

// Payload turns a message's body into a payload.
func Payload(body bridge.Body) wctp.Payload {
	if body.Binary() {
		return wctp.Payload{Data: body.Data, FLEXSuite: body.DataType == flexSuite}
	}
	payload := wctp.Payload{Text: body.Text}
	for _, choice := range body.Choices {
		payload.Choices = append(payload.Choices, wctp.Choice{Text: choice.Label, Reply: choice.Value})
	}
	return payload
}

// Submission turns a page into the bridge's terms, less who let it in.
func Submission(page *wctp.SubmitRequest, version wctp.Version) bridge.Submission {
	control := page.Control
	hops := 0
	if count, ok := strings.CutPrefix(page.From.MiscInfo, hopsPrefix); ok {
		hops, _ = strconv.Atoi(count)
	}
	return bridge.Submission{
		Message: bridge.Message{
			Origin: bridge.Origin{
				Sender:  page.From.ID,
				Ref:     control.MessageID,
				Thread:  control.TransactionID,
				Dialect: version.DTDName(),
				SentAt:  cmp.Or(page.Submitted, seconds(time.Now().UTC())),
				Hops:    max(hops, 0),
			},
			Recipient:    page.To.ID,
			Body:         Body(page.Payload),
			DialBack:     page.Payload.DialBack,
			Priority:     bridge.Priority(control.Priority),
			NotBefore:    control.DeliverAfter,
			Deadline:     control.DeliverBefore,
			Preformatted: control.Preformatted,
			NoCut:        control.NoTruncation,
			NoReply:      control.NoResponse,
			Notify:       bridge.Notify{Queued: control.NotifyQueued, Delivered: control.NotifyDelivered, Read: control.NotifyRead},
			RedirectTo:   bridge.ParseReturn(control.SendResponsesTo),
		},
		AuthorizationCode: page.To.AuthorizationCode,
	}
}

// seconds drops a time's fraction, which few clients can read.
func seconds(t time.Time) time.Time { return t.Truncate(time.Second) }

// Request writes a page, or a response told in words, as a new message.
func Request(page *bridge.Outbound) *wctp.SubmitRequest {
	m := page.Message
	request := &wctp.SubmitRequest{
		Submitted: seconds(time.Now()),
		From:      wctp.Originator{ID: m.Origin.Sender, MiscInfo: hopsPrefix + strconv.Itoa(m.Origin.Hops+1)},
		To:        wctp.Recipient{ID: page.Address},
		Control:   wctp.Control{MessageID: page.Token, Priority: wctp.Priority(m.Priority), NoResponse: true},
		Payload:   Payload(page.Body),
	}
	if page.Response == nil {
		control := &request.Control
		if len(m.Origin.Thread) <= maxTransaction { // responses take it from the message, so it is not missed
			control.TransactionID = m.Origin.Thread
		}
		control.DeliverBefore = seconds(m.Deadline)
		control.Preformatted, control.NoTruncation, control.NoResponse = m.Preformatted, m.NoCut, m.NoReply
	}
	return request
}

// A Host is how a program wants what is pushed to it, or fetched by its poll.
type Host struct {
	Version      wctp.Version
	SecurityCode bridge.Secret
	// EchoID puts the page's id in a response's messageID too, where IHE's template has it.
	EchoID bool
}

// ForHost writes a page or a response for a host.
func ForHost(page *bridge.Outbound, host Host) wctp.Operation {
	if page.Response == nil {
		request := Request(page)
		request.From.SecurityCode = string(host.SecurityCode)
		return request
	}
	header := Header(page.Message, page.Response)
	header.To.ID, header.Control.MessageID, header.From.SecurityCode = page.Address, page.Token, string(host.SecurityCode)
	header.ResponseTo = cmp.Or(header.ResponseTo, strconv.FormatInt(int64(page.ID), 10)) // not every sender has ids
	if host.EchoID {
		header.Control.MessageID = header.ResponseTo
	}
	return Response(header, page.Response, host.Version)
}

// Header ties a response to its message.
func Header(m *bridge.Message, response *bridge.Response) wctp.ResponseHeader {
	return wctp.ResponseHeader{
		ResponseTo:   m.Origin.Ref,
		Responded:    seconds(response.At),
		RespondingTo: m.Origin.SentAt,
		OnBehalfOf:   cmp.Or(m.Origin.Addressed, m.Recipient),
		From:         wctp.Originator{ID: response.From},
		To:           wctp.Recipient{ID: m.Origin.Sender},
		Control:      wctp.Control{TransactionID: m.Origin.Thread, NoResponse: true},
	}
}

// Response writes a response as the operation that carries it.
func Response(header wctp.ResponseHeader, response *bridge.Response, version wctp.Version) wctp.Operation {
	status := &wctp.StatusInfo{ResponseHeader: header}
	switch response.Kind {
	case bridge.Replied:
		return &wctp.MessageReply{ResponseHeader: header, IsChoice: response.Choice != "", Payload: Payload(response.Body)}
	case bridge.Described:
		return &wctp.LookupResponse{
			From: header.From, To: header.To, ResponseTo: header.ResponseTo, TransactionID: header.Control.TransactionID,
			MaxMessageLength: response.Profile.MaxLength, SupportsChoices: response.Profile.CanReply, CanRespond: response.Profile.CanReply,
		}
	case bridge.Located:
		return &wctp.DeviceLocationResponse{
			From: header.From, To: header.To, ResponseTo: header.ResponseTo, TransactionID: header.Control.TransactionID,
			Location: location(response.Profile.Location),
		}
	case bridge.NoticeQueued:
		status.Notification = wctp.Queued
	case bridge.NoticeDelivered:
		status.Notification = wctp.Delivered
	case bridge.NoticeRead:
		status.Notification = wctp.Read
	default:
		status.Failure = Failure(response.Cause, response.Reason, version)
	}
	return status
}

// location calls the operator's record an estimate, since nothing measured it.
func location(l *bridge.Location) wctp.Location {
	switch {
	case l == nil:
		return wctp.Location{Status: wctp.LocationInvalid}
	case l.Latitude == nil:
		return wctp.Location{Status: wctp.LocationNoCoordinates}
	}
	degrees := func(value *float64) string { return strconv.FormatFloat(*value, 'f', -1, 64) }
	return wctp.Location{Status: wctp.LocationNoAltitude, Latitude: degrees(l.Latitude), Longitude: degrees(l.Longitude)}
}
