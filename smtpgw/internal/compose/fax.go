package compose

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/gomedium"
	"golang.org/x/image/font/gofont/gomono"
	"golang.org/x/image/font/sfnt"
)

// MaxFaxPages bounds what one message can cost.
const MaxFaxPages = 30

// ErrFaxTooLong means that a fax would pass MaxFaxPages.
var ErrFaxTooLong = fmt.Errorf("the fax would have more than %d pages", MaxFaxPages)

// Lengths are in points.
const (
	margin     = 54.0
	labelWidth = 84.0
	leading    = 1.3
	maxField   = 160

	textFont, boldFont, fixedFont = "text", "bold", "fixed"
)

// A Field is one labelled line, such as who a page is from.
type Field struct{ Label, Value string }

// A Fax is what a fax says.
type Fax struct {
	Title  string
	Urgent bool
	// Fields with no value are left out.
	Fields []Field
	Text   string
	// Fixed sets the text in columns.
	Fixed bool
	// Quote, if not empty, follows in smaller type under QuoteTitle.
	QuoteTitle, Quote string
	// Footer is on every page, after its number.
	Footer string
}

// A Printer draws faxes in black on white, in type heavy enough to survive
// the line. It is safe for concurrent use.
type Printer struct {
	paper string
	font  *sfnt.Font
}

// NewPrinter returns a printer for "letter" or "a4" paper.
func NewPrinter(paper string) (*Printer, error) {
	font, err := sfnt.Parse(gomedium.TTF) // the Go fonts all have the same characters
	if err != nil {
		return nil, fmt.Errorf("read the fax font: %w", err)
	}
	return &Printer{paper: paper, font: font}, nil
}

// Carries reports whether a character can be printed.
func (p *Printer) Carries(r rune) bool {
	if unicode.IsControl(r) {
		return r == '\n'
	}
	glyph, err := p.font.GlyphIndex(nil, r)
	return err == nil && glyph != 0
}

// printable shows where a character is missing, rather than leave a gap.
func (p *Printer) printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case p.Carries(r):
			return r
		case unicode.IsSpace(r):
			return ' '
		}
		return '?'
	}, text)
}

// PDF draws a fax.
func (p *Printer) PDF(fax *Fax) ([]byte, error) {
	s := sheet{Fpdf: fpdf.New("P", "pt", p.paper, ""), printer: p}
	// The library writes into the font data that it is given.
	s.AddUTF8FontFromBytes(textFont, "", bytes.Clone(gomedium.TTF))
	s.AddUTF8FontFromBytes(boldFont, "", bytes.Clone(gobold.TTF))
	if fax.Fixed {
		s.AddUTF8FontFromBytes(fixedFont, "", bytes.Clone(gomono.TTF))
	}
	s.SetMargins(margin, margin, margin)
	s.SetCellMargin(0)
	s.SetAutoPageBreak(true, margin+24)
	s.footers(fax.Footer)
	s.AddPage()

	s.heading(fax)
	s.fields(fax.Fields)
	s.rule(1)
	if fax.Fixed {
		s.paragraph(fixedFont, 12, fax.Text)
	} else {
		s.paragraph(textFont, typeSize(fax.Text), fax.Text)
	}
	if fax.Quote != "" {
		s.rule(1)
		s.paragraph(boldFont, 14, fax.QuoteTitle)
		s.Ln(6)
		s.paragraph(textFont, 14, fax.Quote)
	}
	if s.PageCount() > MaxFaxPages {
		return nil, ErrFaxTooLong
	}
	var out bytes.Buffer
	err := s.Output(&out)
	return out.Bytes(), err
}

// typeSize is as large as the length of a text allows.
func typeSize(text string) float64 {
	const charactersPerLine = 30
	switch length := utf8.RuneCountInString(text) + charactersPerLine*strings.Count(text, "\n"); {
	case length <= 300:
		return 28
	case length <= 800:
		return 20
	}
	return 16
}

type sheet struct {
	*fpdf.Fpdf
	printer *Printer
}

func (s sheet) footers(text string) {
	// The library replaces its mark for the page count in the page's text too.
	count := rand.Text()
	s.AliasNbPages(count)
	s.SetFooterFunc(func() {
		s.SetY(-margin - 6)
		s.SetFont(textFont, "", 12)
		s.CellFormat(0, 14, fmt.Sprintf("Sheet %d of %s", s.PageNo(), count), "", 0, "L", false, 0, "")
		s.SetX(margin)
		s.CellFormat(0, 14, s.printer.printable(text), "", 0, "R", false, 0, "")
	})
}

func (s sheet) heading(fax *Fax) {
	const height, badgeWidth = 38, 130
	s.SetFont(boldFont, "", 30)
	s.CellFormat(0, height, fax.Title, "", 0, "L", false, 0, "")
	if fax.Urgent {
		s.SetX(-margin - badgeWidth)
		s.SetFontSize(22)
		s.SetLineWidth(3)
		s.CellFormat(badgeWidth, height, "URGENT", "1", 0, "C", false, 0, "")
	}
	s.Ln(height)
	s.rule(3)
}

func (s sheet) fields(fields []Field) {
	const size = 16
	for _, field := range fields {
		if field.Value != "" {
			s.SetFont(boldFont, "", size)
			s.CellFormat(labelWidth, size*leading, field.Label, "", 0, "L", false, 0, "")
			s.paragraph(textFont, size, Start(field.Value, maxField))
			s.Ln(3)
		}
	}
}

func (s sheet) rule(thickness float64) {
	width, _ := s.GetPageSize()
	s.Ln(12)
	s.SetLineWidth(thickness)
	s.Line(margin, s.GetY(), width-margin, s.GetY())
	s.Ln(16)
}

func (s sheet) paragraph(font string, size float64, text string) {
	s.SetFont(font, "", size)
	s.MultiCell(0, size*leading, s.printer.printable(text), "", "L", false)
}
