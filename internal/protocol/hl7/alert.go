package hl7

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// An alert is what one report says.
type alert struct {
	// sender is the first part of MSH-3, and application all of it.
	sender, application string
	// id is the same in all reports of an alert, and messageID differs.
	id, messageID string
	// sent is when the report was made, and at when its event happened. Either may be zero.
	sent, at time.Time
	// test marks data that its sender says are not real.
	test bool
	// readingsOnly marks a message that reports no alert at all.
	readingsOnly bool

	phase phase
	// inactive is set if the cause is gone.
	inactive bool
	// sounding is set if the device lists what silences the alert, and names nothing that we know.
	sounding bool
	// priority is nil if none is given.
	priority *bridge.Priority

	event, source term
	// words are the sender's own for the event, and extra those that it adds.
	words, extra string
	// reading is the source's value with its unit, and limits its range.
	reading, limits string

	location           location
	device             string
	patient, patientID string
	dialBack           string
	participants       []participant
}

// A location is the patient's assigned bed.
type location struct{ unit, room, bed, facility, building, floor, description string }

// A participant is somebody whom the alert itself asks to be paged. Either field may be empty.
type participant struct{ person, device string }

// readAlert reads a frame. Times that give no zone are in the one given. The error is a *nak.
func readAlert(f frame, zone *time.Location) (*alert, error) {
	m, err := parse(f)
	if err != nil {
		return nil, err
	}
	a, facets := readContext(m, zone), readFacets(m)
	switch kind := m.at(9); {
	case kind.part(1).text() != "ORU":
		return nil, &nak{unsupportedType, "only alerts are taken here, as ORU R40"}
	case f.cut && facets[phaseFacet].line == "":
		return nil, &nak{badData, "the message is too long: its alert must end within the first 64 KiB"}
	case kind.part(2).text() == "R40" || termOf(facets[phaseFacet].at(3)).namesPhase():
		a.readFacets(&facets, zone)
	case !a.readPhilips(m):
		return nil, &nak{unsupportedEvent, "this report holds no alert"}
	}
	return a, nil
}

// namesPhase tells an alert from readings, whose rows may have a fifth number too.
func (t term) namesPhase() bool {
	return t.code == "68481" || t.code == "68165" || bareName(t.name) == "ATTR_EVENT_PHASE"
}

// readContext reads all but the OBX segments.
func readContext(m message, zone *time.Location) *alert {
	order, patient, bed := m.first("OBR"), m.first("PID"), m.first("PV1").at(3)
	part := func(n int) string { return bed.part(n).subpart(1).text() }
	mode := m.at(11).part(1).text()
	return &alert{
		sender:      cmp.Or(m.at(3).part(1).text(), m.at(3).part(2).text()),
		application: m.at(3).text(),
		id:          cmp.Or(order.at(29).part(2).subpart(1).text(), order.at(3).part(1).text()),
		messageID:   m.at(10).text(),
		sent:        readTime(m.at(7), zone),
		test:        mode == "D" || mode == "T",
		location: location{
			unit: part(1), room: part(2), bed: part(3), facility: part(4), building: part(7), floor: part(8), description: bed.part(9).text(),
		},
		patient:      join(", ", patient.at(5).part(1).subpart(1).text(), patient.at(5).part(2).text()),
		patientID:    patient.at(3).part(1).text(),
		dialBack:     cmp.Or(readNumber(order.at(17)), readNumber(m.first("ORC").at(14))),
		participants: readParticipants(m),
	}
}

func (a *alert) readFacets(f *facets, zone *time.Location) {
	event, source := f[eventFacet], f[sourceFacet]
	a.phase, a.inactive = phase(f.word(phaseFacet)), f.word(stateFacet) == "inactive"
	a.sounding = f[silencingFacet].line != "" && !slices.ContainsFunc(f[silencingFacet].at(5).repetitions(), silences)
	a.at, a.extra = readTime(event.at(14), zone), readWords(f[textFacet])
	a.device = cmp.Or(event.at(18).part(1).text(), source.at(18).part(1).text())

	a.event, a.words = termOf(event.at(3)), readWords(event)
	if v := event.at(5); isCoded(event) { // the form for technical alerts
		a.event, a.words = cmp.Or(termOf(v), a.event), v.part(9).text()
	}
	a.source = termOf(source.at(3))
	if facetByCode(source) == sourceFacet || facetByName(source) == sourceFacet || a.source == (term{}) && isCoded(source) {
		a.source = termOf(source.at(5)) // a part of the device, which has no value
	} else {
		a.reading, a.limits = readReading(source), source.at(7).text()
	}

	// Older senders have the priority among the event's flags.
	for _, code := range slices.Concat([]value{f[priorityFacet].at(5)}, event.at(8).repetitions()) {
		if code := strings.ToUpper(code.part(1).text()); code == "PN" {
			break
		} else if a.priority = priorityOf(code); a.priority != nil {
			break
		}
	}
}

func silences(state value) bool {
	known := []string{"audio-paused", "audio-off", "alarm-paused", "alarm-off", "acknowledged", "alert-acknowledged"}
	return slices.Contains(known, wordOf(state))
}

func priorityOf(code string) *bridge.Priority {
	switch code {
	case "PH":
		return new(bridge.High)
	case "PM":
		return new(bridge.Normal)
	case "PL":
		return new(bridge.Low)
	}
	return nil
}

// readPhilips reads the reports of Philips's Efficia monitors, which are older than
// PCD-04: an alarm is a text among the readings, and has no id, phase or end.
func (a *alert) readPhilips(m message) (isPhilips bool) {
	var alarms []string
	for _, s := range m.segments {
		if system := s.at(3).part(3).text(); s.name() == "OBX" && strings.HasPrefix(system, "MDIL") {
			if isPhilips = true; system == "MDIL-ALERT" {
				alarms = append(alarms, cmp.Or(readWords(s), termOf(s.at(3)).label()))
			}
		}
	}
	a.id, a.phase, a.words, a.readingsOnly = "", phaseStartOnly, clip(join("; ", alarms...), 4*maxText), len(alarms) == 0
	return isPhilips
}

// isHeartbeat is true of a keep-alive in the form of an alert. One that claims urgency is no heartbeat.
func (a *alert) isHeartbeat() bool {
	name := bareName(a.event.name)
	return (a.event.code == "196614" || a.event.code == "258047" || name == "EVT_ACTIVE" || name == "EVT_WATCHDOG") &&
		(a.priority == nil || *a.priority == bridge.Low)
}

func readParticipants(m message) (all []participant) {
	for _, prt := range m.firstOrder("PRT") {
		device := prt.at(15)
		p := participant{person: prt.at(5).part(1).text(), device: cmp.Or(device.part(7).text(), device.part(12).text())}
		if prt.at(2).text() == "AD" && prt.at(4).part(1).text() == "AR" && p != (participant{}) && !slices.Contains(all, p) {
			all = append(all, p)
		}
	}
	return all
}
