package hl7

import (
	"cmp"
	"strings"
)

// routingValues are the placeholders that a recipient may have.
func (a *alert) routingValues() values {
	l := a.location
	v := values{
		"{facility}": l.facility, "{building}": l.building, "{floor}": l.floor, "{unit}": l.unit, "{room}": l.room, "{bed}": l.bed,
		"{priority}": "",
	}
	if a.priority != nil {
		v["{priority}"] = a.priority.String()
	}
	return v
}

// textValues are the placeholders that a page may have.
func (a *alert) textValues() values {
	v := a.routingValues()
	v["{place}"], v["{device}"], v["{patient}"], v["{patient_id}"] = a.place(), a.device, a.patient, a.patientID
	v["{event}"], v["{value}"], v["{limits}"] = a.what(), a.reading, a.limits
	v["{alert}"], v["{time}"] = join(", ", a.what(), a.howMuch(), a.extraWords()), ""
	if at := cmp.Or(a.at, a.sent); !at.IsZero() {
		v["{time}"] = at.Format("15:04")
	}
	return v
}

// text words the page. What a template cannot be trusted to say comes first.
func (a *alert) text(t template) string {
	text, _ := cmp.Or(t, defaultText).fill(a.textValues())
	text = strings.TrimLeft(strings.Join(strings.Fields(text), " "), ": ")
	if a.phase == phaseEscalate {
		text = "ESCALATED " + text
	}
	if a.test {
		text = "TEST " + text
	}
	return clip(text, 8*maxText)
}

// place says where to go, or failing that, which device calls.
func (a *alert) place() string {
	l := a.location
	switch {
	case l.unit != "" || l.room != "" && l.bed != "":
		return join(" ", l.unit, l.room, l.bed)
	case isNumber(l.room):
		return "Room " + l.room
	case isNumber(l.bed) || len(l.bed) == 1:
		return "Bed " + l.bed
	}
	return cmp.Or(l.room, l.bed, l.description, a.device, a.sender)
}

// what names the event. If the sender has no words for it, they are made from the terms.
func (a *alert) what() string {
	if a.words != "" {
		return a.words
	}
	event := cmp.Or(a.event.label(), "Alarm")
	if isNumber(event) {
		event = "Alarm code " + event
	}
	if source := a.source.label(); !isNumber(source) {
		return join(" ", source, event)
	}
	return event
}

// howMuch gives the reading, and what was measured unless the event has said that.
func (a *alert) howMuch() string {
	source := a.source.label()
	said := strings.Contains(" "+strings.ToLower(a.what())+" ", " "+strings.ToLower(source)+" ")
	if a.reading == "" || said || isNumber(source) {
		return a.reading
	}
	return join(" ", source, a.reading)
}

func (a *alert) extraWords() string {
	if a.extra == a.words {
		return ""
	}
	return a.extra
}
