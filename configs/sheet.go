package configs

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pagerbridge/pagerbridge/internal/base/textfile"
)

const (
	// maxSheetProblems keeps a mistake in every row from filling the screen.
	maxSheetProblems = 40
	// These limit the search for a header.
	maxTitleLines = 50
	maxHeaderSize = 64 << 10
)

// A sheet is a file that a spreadsheet saved, as it is being read.
type sheet struct {
	file     string
	problems []string
	unlisted int
}

// readSheet gives a file to a function, and reports the sheet's problems under a key.
func (l *loader) readSheet(key, path string, s *sheet, read func(content []byte)) {
	content, err := readFile(path)
	if err != nil {
		l.problem(key, "%v", err)
		return
	}
	read(content)
	for _, text := range s.problems {
		l.problem(key, "%s", text)
	}
	if s.unlisted > 0 {
		l.problem(key, "%s: %d more problems are not listed", s.file, s.unlisted)
	}
}

func (s *sheet) source(line int) string { return s.file + " line " + strconv.Itoa(line) }

func (s *sheet) problem(line int, format string, args ...any) {
	if len(s.problems) == maxSheetProblems {
		s.unlisted++
		return
	}
	s.problems = append(s.problems, s.source(line)+": "+fmt.Sprintf(format, args...))
}

// A headerTest knows a header by the keys of its headings.
type headerTest func(has func(key string) bool) bool

// open returns the header, up to its last cell that is not blank, or nil. It also returns
// the header's line, and the rows below by their lines. Each row's cells replace the last's.
func (s *sheet) open(content []byte, required string, isHeader headerTest) (line int, header []string, rows iter.Seq2[int, []string]) {
	text, err := textfile.Decode(content)
	if err != nil {
		s.problems = append(s.problems, s.file+": "+err.Error())
		return 0, nil, nil
	}
	reader, header, above := findHeader(strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), isHeader)
	if reader == nil {
		s.problem(1, "there is no header in the first %d lines: add a row with the columns %s, "+
			"separated by commas, semicolons or tabs", maxTitleLines, required)
		return 0, nil, nil
	}
	for cleanCell(header[len(header)-1]) == "" {
		header = header[:len(header)-1]
	}
	return above + 1, header, func(yield func(int, []string) bool) {
		for cells, err := reader.Read(); !errors.Is(err, io.EOF); cells, err = reader.Read() {
			if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
				s.problem(above+syntax.StartLine, `a quote is unclosed or out of place: put the whole cell in quotes, and write "" for a quote within it`)
			} else if line, _ := reader.FieldPos(0); !yield(above+line, cells) {
				return
			}
		}
	}
}

// headingKey is the form in which headings are compared: their letters and
// digits, in lower case.
func headingKey(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// findHeader finds the first row with the required columns, which also settles
// the separator. It returns a reader of the rows after it, or nil, and how many
// lines lie above it.
func findHeader(text string, isHeader headerTest) (rows *csv.Reader, header []string, above int) {
	separators := []rune{',', ';', '\t'}
	for ; above < maxTitleLines && text != ""; above++ {
		line, rest, _ := strings.Cut(text, "\n")
		if named, ok := strings.CutPrefix(strings.ToLower(strings.TrimLeft(line, `"`)), "sep="); ok && named != "" {
			separators = append(separators, rune(named[0]))
		}
		for _, separator := range separators {
			cells, err := newRowReader(text[:min(len(text), maxHeaderSize)], separator).Read()
			has := func(key string) bool {
				return slices.ContainsFunc(cells, func(cell string) bool { return headingKey(cell) == key })
			}
			if line != "" && err == nil && isHeader(has) {
				rows = newRowReader(text, separator)
				if header, err = rows.Read(); err == nil {
					return rows, header, above
				}
			}
		}
		text = rest
	}
	return nil, nil, 0
}

func newRowReader(text string, separator rune) *csv.Reader {
	rows := csv.NewReader(strings.NewReader(text))
	rows.Comma, rows.FieldsPerRecord, rows.ReuseRecord = separator, -1, true
	rows.TrimLeadingSpace = !unicode.IsSpace(separator) // or empty cells would vanish
	return rows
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
