package configs

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/textfile"
)

// maxDirectoryProblems keeps a mistake in every row from filling the screen.
const maxDirectoryProblems = 40

// maxRowsExpected bounds the room set aside for lines that may all be blank.
const maxRowsExpected = 1 << 17

// directory reads subscribers from a CSV file.
func (l *loader) directory(path string) []bridge.Subscriber {
	content, err := readFile(path)
	if err != nil {
		l.problem("directory", "%v", err)
		return nil
	}
	s := sheet{file: filepath.Base(path)}
	subscribers := s.read(content)
	for _, text := range s.problems {
		l.problem("directory", "%s", text)
	}
	if s.unlisted > 0 {
		l.problem("directory", "%s: %d more problems are not listed", s.file, s.unlisted)
	}
	return subscribers
}

// A sheet is a directory file as it is being read.
type sheet struct {
	file string
	// columns is the header, up to its last cell that is not blank.
	columns  []column
	problems []string
	unlisted int
}

func (s *sheet) source(line int) string { return s.file + " line " + strconv.Itoa(line) }

func (s *sheet) problem(line int, format string, args ...any) {
	if len(s.problems) == maxDirectoryProblems {
		s.unlisted++
		return
	}
	s.problems = append(s.problems, s.source(line)+": "+fmt.Sprintf(format, args...))
}

func (s *sheet) read(content []byte) []bridge.Subscriber {
	text, err := textfile.Decode(content)
	if err != nil {
		s.problems = append(s.problems, s.file+": "+err.Error())
		return nil
	}
	rows, header, above := findHeader(strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text))
	if rows == nil {
		s.problem(1, "there is no header in the first %d lines: add a row with the columns name and devices, "+
			"separated by commas, semicolons or tabs", maxTitleLines)
		return nil
	}
	s.readHeader(above+1, header)
	subscribers := make([]bridge.Subscriber, 0, min(strings.Count(text, "\n"), maxRowsExpected))
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return subscribers
		}
		if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
			s.problem(above+syntax.StartLine, `a quote is unclosed or out of place: put the whole cell in quotes, and write "" for a quote within it`)
			continue
		}
		line, _ := rows.FieldPos(0)
		if subscriber, ok := s.readRow(above+line, cells); ok {
			subscribers = append(subscribers, subscriber)
		}
	}
}

// readRow reports false for a row that is blank or bad. Its messages quote no
// code or token, nor a cell that might be one in the wrong column.
func (s *sheet) readRow(line int, cells []string) (bridge.Subscriber, bool) {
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

// cleanCell trims what cannot be seen, and unwraps the ="007" by which exports
// keep a spreadsheet from dropping zeros.
func cleanCell(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || isInvisible(r) })
	if inner, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(inner, `"`) {
		return strings.TrimSpace(inner[:len(inner)-1])
	}
	return cell
}

// isInvisible matches the likes of the direction marks around a phone number
// that was copied from an address book.
func isInvisible(r rune) bool { return r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) }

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
