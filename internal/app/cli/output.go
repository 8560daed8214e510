package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

// drivesTerminal reports whether a character can move the cursor, start an
// escape sequence or reorder a line.
func drivesTerminal(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// printable keeps other people's text on one line, and from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if drivesTerminal(r) {
			return ' '
		}
		return r
	}, text)
}

func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}

// A report is text for a person. All that enters it is made printable, so no
// command has to remember which values are somebody else's.
type report struct{ text strings.Builder }

func (r *report) line(format string, args ...any) {
	r.row(fmt.Sprintf(format, args...))
}

// row adds a line whose cells line up with those of the rows next to it.
func (r *report) row(cells ...string) {
	for i, cell := range cells {
		if i > 0 {
			r.text.WriteByte('\t')
		}
		r.text.WriteString(printable(cell))
	}
	r.text.WriteByte('\n')
}

// quote adds a page's text behind a bar, so that it cannot pass for our own lines.
func (r *report) quote(indent, text string) {
	for line := range strings.SplitSeq(text, "\n") {
		r.line("%s| %s", indent, line)
	}
}

func (r *report) print(cmd *cobra.Command) error {
	var aligned, trimmed strings.Builder
	columns := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	fmt.Fprint(columns, r.text.String())
	columns.Flush()
	for line := range strings.Lines(aligned.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(cmd.OutOrStdout(), trimmed.String())
	return err
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func addJSONFlag(cmd *cobra.Command) *bool {
	return cmd.PersistentFlags().Bool("json", false, "print JSON")
}

func printJSON[T any](cmd *cobra.Command, value T) error {
	encoder := json.NewEncoder(jsonLines{cmd.OutOrStdout()})
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// jsonLines takes a whole line of JSON in each write, and escapes the control
// characters that JSON allows in a string, such as the one-character CSI.
type jsonLines struct{ io.Writer }

func (w jsonLines) Write(line []byte) (int, error) {
	escaped := make([]byte, 0, len(line))
	for _, r := range string(line) {
		if r > '~' && drivesTerminal(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = utf8.AppendRune(escaped, r)
		}
	}
	if _, err := w.Writer.Write(escaped); err != nil {
		return 0, err
	}
	return len(line), nil
}
