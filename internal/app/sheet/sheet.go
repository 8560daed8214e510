// Package sheet writes CSV that a spreadsheet opens safely.
package sheet

import (
	"encoding/csv"
	"io"
	"regexp"
)

// formula finds where a spreadsheet could take text for a formula: at the start
// of a cell, and after what some of them split cells or rows on.
var formula = regexp.MustCompile(`(^|[;\t\r\n])([\p{Z}\x00-\x08\v\f\x0e-\x1f"]*[=+\-@＝＋－＠])`)

// Inert returns somebody's text as a cell that is no formula.
func Inert(text string) string { return formula.ReplaceAllString(text, "$1'$2") }

// NewWriter starts a file with a byte order mark, without which Excel does not read UTF-8.
func NewWriter(w io.Writer) *csv.Writer {
	_, _ = io.WriteString(w, "\uFEFF") // the rows would fail too
	out := csv.NewWriter(w)
	out.UseCRLF = true
	return out
}
