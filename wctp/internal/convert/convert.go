// Package convert translates between WCTP's documents and the bridge's model,
// for the gateway and the link alike.
package convert

import (
	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const flexSuite = "FLEXSuite"

// Body turns a payload into a message's body.
func Body(payload wctp.Payload) bridge.Body {
	body := bridge.Body{Text: payload.Text, Data: payload.Data}
	if payload.FLEXSuite {
		body.DataType = flexSuite
	}
	for _, choice := range payload.Choices {
		body.Choices = append(body.Choices, bridge.Choice{Label: choice.Text, Value: choice.Reply})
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

// Response writes a notice or reply as the operation that carries it. The
// caller adds the response's own id.
func Response(m *bridge.Message, response *bridge.Response, version wctp.Version) wctp.Operation {
	header := wctp.ResponseHeader{
		ResponseTo:   m.Origin.Ref,
		Responded:    response.At,
		RespondingTo: m.Origin.SentAt,
		OnBehalfOf:   response.From,
		From:         wctp.Originator{ID: response.From},
		To:           wctp.Recipient{ID: m.Origin.Sender},
		Control:      wctp.Control{TransactionID: m.Origin.Thread},
	}
	status := &wctp.StatusInfo{ResponseHeader: header}
	switch response.Kind {
	case bridge.Replied:
		return &wctp.MessageReply{ResponseHeader: header, IsChoice: response.Choice != "", Payload: Payload(response.Body)}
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
