package pack

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// These lists are the stored format. A number never changes its meaning, and a new
// field goes at the end of its list.

func wholeRecord(c *coder, v *record.Record) {
	blob(c, 1, &v.Seed)
	instant(c, 2, &v.Received)
	group(c, 3, &v.Message, message)
	flag(c, 4, &v.Aside)
	groups(c, 5, &v.Return, target)
	groups(c, 6, &v.Legs, leg)
	groups(c, 7, &v.Deliveries, delivery)
	groups(c, 8, &v.Responses, response)
	groups(c, 9, &v.Events, event)
	optional(c, 10, &v.Next, nextStep)
	optional(c, 11, &v.About, slot)
	optional(c, 12, &v.Alarm, alarm)
	flag(c, 13, &v.Cleared)
	optional(c, 14, &v.Members, members)
	optional(c, 15, &v.Member, member)
}

func message(c *coder, v *page.Message) {
	group(c, 1, &v.Origin, origin)
	text(c, 2, &v.Recipient)
	group(c, 3, &v.Body, body)
	integer(c, 4, &v.Priority)
	instant(c, 5, &v.NotBefore)
	instant(c, 6, &v.Deadline)
	flag(c, 7, &v.Preformatted)
	flag(c, 8, &v.NoCut)
	flag(c, 9, &v.NoReply)
	flag(c, 10, &v.Notify.Queued)
	flag(c, 11, &v.Notify.Delivered)
	flag(c, 12, &v.Notify.Read)
	text(c, 13, &v.ReturnTo.Via)
	text(c, 14, &v.ReturnTo.Address)
	text(c, 15, &v.RedirectTo.Via)
	text(c, 16, &v.RedirectTo.Address)
	text(c, 17, &v.RelayCode)
	text(c, 18, &v.Key)
	text(c, 19, &v.DialBack)
}

func origin(c *coder, v *page.Origin) {
	text(c, 1, &v.Input)
	text(c, 2, &v.Account)
	text(c, 3, &v.Sender)
	text(c, 4, &v.Ref)
	text(c, 5, &v.Thread)
	text(c, 6, &v.Dialect)
	instant(c, 7, &v.SentAt)
	text(c, 8, &v.Subject)
	integer(c, 9, &v.Hops)
	flag(c, 10, &v.Automatic)
	text(c, 11, &v.Addressed)
}

func body(c *coder, v *page.Body) {
	text(c, 1, &v.Text)
	groups(c, 2, &v.Choices, choice)
	blob(c, 3, &v.Data)
	text(c, 4, &v.DataType)
}

func choice(c *coder, v *page.Choice) {
	text(c, 1, &v.Label)
	text(c, 2, &v.Value)
}

func target(c *coder, v *page.Target) {
	text(c, 1, &v.Name)
	groups(c, 2, &v.Devices, device)
	flag(c, 3, &v.Redirected)
}

func device(c *coder, v *page.Device) {
	text(c, 1, &v.Link)
	text(c, 2, &v.Address)
}

func leg(c *coder, v *record.Leg) {
	group(c, 1, &v.Target, target)
	integer(c, 2, &v.Response)
	integer(c, 3, &v.Wave)
	text(c, 4, &v.State)
	instant(c, 5, &v.Arrival)
	instant(c, 6, &v.Deadline)
	integer(c, 7, &v.Started)
	instant(c, 8, &v.NextAt)
	flag(c, 9, &v.Answered)
	flag(c, 10, &v.Accepted)
	flag(c, 11, &v.Refused)
	flag(c, 12, &v.CalledOff)
	flag(c, 13, &v.Retried)
	flag(c, 14, &v.Cleared)
	flag(c, 15, &v.Yields)
}

func delivery(c *coder, v *record.Delivery) {
	integer(c, 1, &v.Leg)
	group(c, 2, &v.Device, device)
	text(c, 3, &v.State)
	text(c, 4, &v.Cause)
	text(c, 5, &v.Reason)
	flag(c, 6, &v.Withdrawn)
	integer(c, 7, &v.Follows)
	integer(c, 8, &v.Attempts)
	integer(c, 9, &v.Deferrals)
	integer(c, 10, &v.Doubts)
	integer(c, 11, &v.Node)
	instant(c, 12, &v.ClaimedAt)
	instant(c, 13, &v.RetryAt)
	instant(c, 14, &v.YieldUntil)
	flag(c, 15, &v.PossibleDuplicate)
	texts(c, 16, &v.Parts)
	integer(c, 17, &v.PartsSent)
	instant(c, 18, &v.SentAt)
	instant(c, 19, &v.OfferedAt)
	integer(c, 20, &v.FirstChoice)
	texts(c, 21, &v.Refs)
	flag(c, 22, &v.OneReceipt)
	texts(c, 23, &v.Confirmed)
	instant(c, 24, &v.ConfirmBy)
	flag(c, 25, &v.Unconfirmed)
	flag(c, 26, &v.OneWay)
	integer(c, 27, &v.Numbers)
	integer(c, 28, &v.Asked)
	integer(c, 29, &v.AcceptNumber)
	instant(c, 30, &v.LeadsSince)
	optional(c, 31, &v.Leader, slot)
}

func response(c *coder, v *page.Response) {
	text(c, 1, &v.Kind)
	instant(c, 2, &v.At)
	text(c, 3, &v.From)
	text(c, 4, &v.Cause)
	text(c, 5, &v.Reason)
	group(c, 6, &v.Body, body)
	text(c, 7, &v.Choice)
	text(c, 8, &v.Ref)
	optional(c, 9, &v.Profile, profile)
}

func profile(c *coder, v *page.Profile) {
	integer(c, 1, &v.MaxLength)
	flag(c, 2, &v.CanReply)
	optional(c, 3, &v.Location, location)
}

func location(c *coder, v *page.Location) {
	decimal(c, 1, &v.Latitude)
	decimal(c, 2, &v.Longitude)
	text(c, 3, &v.Country)
	text(c, 4, &v.Region)
	text(c, 5, &v.City)
	text(c, 6, &v.Street)
	text(c, 7, &v.Number)
	text(c, 8, &v.Postcode)
	text(c, 9, &v.Building)
	text(c, 10, &v.Floor)
	text(c, 11, &v.Room)
}

func event(c *coder, v *record.Event) {
	instant(c, 1, &v.At)
	text(c, 2, &v.Kind)
	integer(c, 3, &v.Delivery)
	text(c, 4, &v.Text)
	text(c, 5, &v.Detail)
	text(c, 6, &v.Quote)
	integer(c, 7, &v.Again)
	instant(c, 8, &v.Until)
}

func nextStep(c *coder, v *record.NextStep) {
	text(c, 1, &v.To)
	instant(c, 2, &v.At)
	integer(c, 3, &v.Wave)
	integer(c, 4, &v.Steps)
	flag(c, 5, &v.Refused)
}

func slot(c *coder, v *record.Slot) {
	integer(c, 1, &v.Message)
	integer(c, 2, &v.Delivery)
}

func alarm(c *coder, v *record.Alarm) {
	text(c, 1, &v.Answer)
	text(c, 2, &v.By)
	instant(c, 3, &v.At)
	flag(c, 4, &v.Closed)
	integer(c, 5, &v.Step)
	text(c, 6, &v.Paged)
	integer(c, 7, &v.Wave)
	integer(c, 8, &v.Wait)
	instant(c, 9, &v.Until)
}

func members(c *coder, v *record.Members) {
	groups(c, 1, &v.Rows, idRange)
	group(c, 2, &v.Tally, tally)
	integer(c, 3, &v.CallOffs)
	instant(c, 4, &v.Arrival)
	integer(c, 5, &v.AcceptedIn)
}

func idRange(c *coder, v *record.IDRange) {
	integer(c, 1, &v.First)
	integer(c, 2, &v.Count)
}

func tally(c *coder, v *record.Tally) {
	integer(c, 1, &v.Queued)
	integer(c, 2, &v.Sent)
	integer(c, 3, &v.Delivered)
	integer(c, 4, &v.Read)
	integer(c, 5, &v.Failed)
	integer(c, 6, &v.Expired)
	integer(c, 7, &v.Cancelled)
	integer(c, 8, &v.Waiting)
	integer(c, 9, &v.Responses)
	integer(c, 10, &v.Retriable)
	integer(c, 11, &v.Accepted)
	integer(c, 12, &v.Standing)
	integer(c, 13, &v.Undecided)
	integer(c, 14, &v.OneWay)
	integer(c, 15, &v.TwoWay)
}

func member(c *coder, v *record.Member) {
	integer(c, 1, &v.Head)
	flag(c, 2, &v.Alarm)
	integer(c, 3, &v.Step)
	integer(c, 4, &v.CallOffs)
	flag(c, 5, &v.Shares)
}

func entry(c *coder, v *Entry) {
	integer(c, 1, &v.ID)
	text(c, 2, &v.Recipient)
	integer(c, 3, &v.Fingerprint)
	blob(c, 4, &v.Record)
}
