package configs

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// maxRowsExpected bounds the room set aside for lines that may all be blank.
const maxRowsExpected = 1 << 17

// directory reads subscribers from a CSV file.
func (l *loader) directory(path string) []bridge.Subscriber {
	s := staffSheet{sheet: sheet{file: filepath.Base(path)}}
	var subscribers []bridge.Subscriber
	l.readSheet("directory", path, &s.sheet, func(content []byte) { subscribers = s.read(content) })
	return subscribers
}

// A staffSheet is a directory file as it is being read.
type staffSheet struct {
	sheet
	// columns is the header, up to its last cell that is not blank.
	columns []column
}

func (s *staffSheet) read(content []byte) []bridge.Subscriber {
	isHeader := func(has func(key string) bool) bool { return has("name") && has("devices") }
	line, header, rows := s.open(content, "name and devices", isHeader)
	if header == nil {
		return nil
	}
	s.readHeader(line, header)
	subscribers := make([]bridge.Subscriber, 0, min(bytes.Count(content, []byte("\n")), maxRowsExpected))
	for line, cells := range rows {
		if subscriber, ok := s.readRow(line, cells); ok {
			subscribers = append(subscribers, subscriber)
		}
	}
	return subscribers
}

// readRow reports false for a row that is blank or bad. Its messages quote no
// code or token, nor a cell that might be one in the wrong column.
func (s *staffSheet) readRow(line int, cells []string) (bridge.Subscriber, bool) {
	subscriber := bridge.Subscriber{Source: s.source(line)}
	blank, good := true, true
	fail := func(format string, args ...any) {
		s.problem(line, format, args...)
		good = false
	}
	for i, cell := range cells {
		if cell = cleanCell(cell); cell == "" {
			continue
		}
		if i >= len(s.columns) {
			fail("cell %d has no heading: give its column one, or put quotes around a cell that holds the separator", i+1)
			break
		}
		blank = false
		if err := s.columns[i].read(&subscriber, cell); err != nil {
			fail("%s: %v", s.columns[i].name, err)
		}
	}
	switch {
	case blank || !good:
		return subscriber, false
	case subscriber.Name == "":
		fail("name: the cell is empty")
	case len(subscriber.Devices) == 0:
		fail(`devices: list at least one, like "terminal:5551001"`)
	case subscriber.Escalate != nil && subscriber.Escalate.To == "":
		fail("escalate_to: the cell is empty, but escalate_after is set")
	}
	return subscriber, good
}

var (
	scientific = regexp.MustCompile(`^[+-]?\d+([.,]\d+)?[Ee]\+\d+$`)
	// scientificDevice is looked for before a decimal comma can split the cell.
	scientificDevice = regexp.MustCompile(`:\s*\+?\d+([.,]\d+)?[Ee]\+\d+($|[\s,;])`)

	errRounded = errors.New("a spreadsheet has rounded this number to a form like 1.2E+10: format the column as text and enter it again")
)

// hasExponent spares most cells the slower patterns.
func hasExponent(cell string) bool {
	return strings.Contains(cell, "E+") || strings.Contains(cell, "e+")
}

func (c column) read(subscriber *bridge.Subscriber, cell string) error {
	switch {
	case hasExponent(cell) && scientific.MatchString(cell):
		return errRounded
	case c.set == nil:
		return nil
	}
	return c.set(subscriber, cell)
}

func setName(subscriber *bridge.Subscriber, cell string) error {
	if strings.ContainsFunc(cell, unicode.IsControl) {
		return errors.New("a name is one line, with no tabs")
	}
	subscriber.Name = cell
	return nil
}

func setDevices(subscriber *bridge.Subscriber, cell string) error {
	if hasExponent(cell) && scientificDevice.MatchString(cell) {
		return errRounded
	}
	for i, text := range splitDevices(cell) {
		var d device
		if d.UnmarshalText([]byte(text)) != nil {
			return fmt.Errorf(`entry %d is no device: write each as link:address, like "terminal:5551001"`, i+1)
		}
		subscriber.Devices = append(subscriber.Devices, bridge.Device(d))
	}
	return nil
}

// splitDevices ends a device at a comma, semicolon or line break, and at a space
// only if the next word starts with a link's name and a colon.
func splitDevices(cell string) []string {
	cell = strings.Map(func(r rune) rune {
		if isInvisible(r) {
			return -1
		}
		return r
	}, cell)
	var devices []string
	for part := range strings.FieldsFuncSeq(cell, func(r rune) bool { return r == ',' || r == ';' || r == '\n' }) {
		for words := strings.Fields(strings.ReplaceAll(part, " :", ":")); len(words) > 0; {
			length := 1 + slices.IndexFunc(words[1:], startsDevice)
			if length == 0 {
				length = len(words)
			}
			devices, words = append(devices, strings.Join(words[:length], " ")), words[length:]
		}
	}
	return devices
}

func startsDevice(word string) bool {
	link, _, found := strings.Cut(word, ":")
	return found && !strings.ContainsAny(link, "@/")
}

func setEscalateAfter(subscriber *bridge.Subscriber, cell string) error {
	var after bridge.Duration
	if after.UnmarshalText([]byte(cell)) != nil {
		return errors.New("give a length of time with its unit, like 90s or 5m")
	}
	made(&subscriber.Escalate).After = time.Duration(after)
	return nil
}

func setDegrees(field **float64, cell string) error {
	degrees, err := strconv.ParseFloat(strings.Replace(strings.Replace(cell, ",", ".", 1), "\u2212", "-", 1), 64)
	if err != nil {
		return errors.New("give decimal degrees, like -77.05 or -77,05")
	}
	*field = &degrees
	return nil
}

// made returns an optional part of a subscriber, which exists from its first use.
func made[T any](part **T) *T {
	if *part == nil {
		*part = new(T)
	}
	return *part
}
