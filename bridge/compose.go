package bridge

// hostLayout is what any program can take.
func hostLayout() layout {
	return layout{Abilities: Abilities{MaxData: maxBody, Replies: Relayed}, maxParts: 1}
}

// prepare finds a delivery's link and fits the text to its device. The error is
// a *Refusal if the delivery can never be sent.
func (w *work) prepare(r *Record, index int) (*LinkConfig, layout, error) {
	d := &r.Deliveries[index]
	link, err := w.link(d.Link)
	if err != nil {
		return nil, layout{}, err
	}
	l, refusal := w.layout(d.Device)
	if refusal != nil {
		return nil, l, refusal
	}
	if l.Replies == ByAddress {
		if err := w.offer(r, index); err != nil {
			return nil, l, err
		}
	} else if l.Replies == ByToken && r.offersChoices(index) {
		d.FirstChoice = 1
	}
	if d.PartsSent > 0 {
		return link, l, nil
	}
	fitted, refusal := l.fit(r.draft(index, l))
	if refusal != nil {
		return nil, l, refusal
	}
	if fitted.cut && d.Attempts == 0 {
		r.log(Event{At: w.now, Kind: EventNote, Delivery: index + 1, Text: "the text was cut to fit the device"})
	}
	d.Parts = fitted.parts
	return link, l, nil
}

// response returns the response that a delivery carries, or nil for the page.
func (r *Record) response(index int) *Response {
	if n := r.Legs[r.Deliveries[index].Leg].Response; n > 0 {
		return &r.Responses[n-1]
	}
	return nil
}

func (r *Record) offersChoices(index int) bool {
	return r.response(index) == nil && len(r.Message.Body.Choices) > 0 && !r.Message.NoReply
}

// toSender reports whether responses go back the way the message came.
func (r *Record) toSender() bool { return r.Message.RedirectTo == Return{} }

// draft returns what a delivery is to say.
func (r *Record) draft(index int, l layout) draft {
	response := r.response(index)
	switch {
	case response == nil:
		d := r.Message.draft()
		d.firstChoice = r.Deliveries[index].FirstChoice
		return d
	case response.Body.Binary() && len(response.Body.Data) <= l.MaxData && r.toSender():
		return draft{Body: response.Body}
	}
	return draft{Body: Body{Text: r.words(response), Choices: response.Body.Choices}}
}

// outbound returns the parts of a delivery that the next hop has yet to take.
// They share nothing with the record that a later change could touch.
func (r *Record) outbound(index int, l layout) []Outbound {
	d := &r.Deliveries[index]
	body := r.draft(index, l).Body
	page := Outbound{
		Address:           d.Address,
		Deadline:          r.Legs[d.Leg].Deadline,
		PossibleDuplicate: d.PossibleDuplicate,
		Deferrals:         d.Deferrals,
		ID:                r.ID,
		Message:           new(r.Message),
	}
	if response := r.response(index); response != nil {
		page.Response, page.ToSender = new(*response), r.toSender()
	}
	var pages []Outbound
	for part := d.PartsSent; part < len(d.Parts); part++ {
		page.Token = r.token(index, part)
		page.Body = Body{Text: d.Parts[part], Data: body.Data, DataType: body.DataType}
		if l.Replies == Relayed && part == len(d.Parts)-1 {
			page.Body.Choices = body.Choices
		}
		pages = append(pages, page)
	}
	return pages
}
