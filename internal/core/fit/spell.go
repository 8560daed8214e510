package fit

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
)

// spellings gives ASCII for the characters whose Unicode decomposition is
// missing or would mislead.
var spellings = func() map[rune]string {
	all := map[rune]string{}
	for _, entry := range [...]struct{ from, to string }{
		{"µμ", "u"}, {"°º", "deg"}, {"≥⩾≧", ">="}, {"≤⩽≦", "<="}, {"≠", "!="}, {"±", "+/-"},
		{"×✕✖", "x"}, {"÷⁄∕➗", "/"}, {"≈∼", "~"}, {"‰", "permille"}, {"∞", "infinity"},
		{"‐‑‒–—―−➖_", "-"}, {"‘’‚‛′ʼ´`", "'"}, {"“”„‟″«»", `"`}, {"•·∙●▪■◆◦‣►▶▸", "*"},
		{"↑⬆▲🔺🔼", "(up)"}, {"↓⬇▼🔻🔽", "(down)"}, {"→⇒➡➔➜", "->"}, {"←⇐⬅", "<-"}, {"↔", "<->"},
		{"♀", "(female)"}, {"♂", "(male)"}, {"⚠", "(!)"}, {"©", "(c)"}, {"®", "(R)"}, {"¡", "!"},
		{"€", "EUR"}, {"£", "GBP"}, {"¥", "JPY"}, {"¢", "cent"}, {"§", "sec."},
		{"α", "alpha"}, {"β", "beta"}, {"γ", "gamma"}, {"δΔ∆", "delta"}, {"Ω", "ohm"},
		{"ß", "ss"}, {"æ", "ae"}, {"Æ", "AE"}, {"œ", "oe"}, {"Œ", "OE"}, {"ø", "o"}, {"Ø", "O"},
		{"đð", "d"}, {"ĐÐ", "D"}, {"þ", "th"}, {"Þ", "Th"}, {"ł", "l"}, {"Ł", "L"}, {"ı", "i"},
		{"✓✔✅☑", "(tick)"}, {"✗✘❌❎☒", "(cross)"}, {"☐", "( )"}, {"🚫⛔", "(no)"}, {"👍", "(thumbs up)"}, {"👎", "(thumbs down)"},
		{"🔴🟥", "(red)"}, {"🟠🟧", "(orange)"}, {"🟡🟨", "(yellow)"}, {"🟢🟩", "(green)"}, {"🔵🟦", "(blue)"},
		{"⚫⬛", "(black)"}, {"⚪⬜", "(white)"}, {"🆘", "SOS"}, {"🆗", "OK"}, {"➕", "+"}, {"❗❕", "!"}, {"☢", "(radiation)"}, {"☣", "(biohazard)"},
		{"^", "**"}, {"~", "approx."}, {"[{", "("}, {"]}", ")"},
	} {
		for _, r := range entry.from {
			all[r] = entry.to
		}
	}
	return all
}()

func isSuperscript(r rune) bool { return strings.ContainsRune("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", r) }
func isSubscript(r rune) bool   { return r >= '₀' && r <= '₉' }

// isAccent reports whether a mark only decorates a letter. The marks from
// U+0334 on strike a character through, which changes what it says.
func isAccent(r rune) bool { return r >= 0x300 && r < 0x334 }

// Tidy turns control characters into spaces and, unless the text is
// preformatted, folds and trims its white space.
func Tidy(text string, preformatted bool) string {
	if isTidyASCII(text) {
		return text
	}
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\r' && r != '\t' {
			return ' '
		}
		return r
	}, text)
	if preformatted {
		return text
	}
	return strings.Join(strings.Fields(text), " ")
}

// isTidyASCII reports whether a text is printable ASCII with single spaces between
// its words, as most are.
func isTidyASCII(text string) bool {
	before := byte(' ')
	for i := range len(text) {
		c := text[i]
		if c < ' ' || c > '~' || c == ' ' && before == ' ' {
			return false
		}
		before = c
	}
	return before != ' '
}

// respell rewrites the characters that a link cannot carry, and no others.
func respell(text string, carries func(rune) bool) string {
	if carriesAll(text, carries) {
		return text
	}
	s := speller{carries: carries}
	runes := []rune(norm.NFC.String(text))
	for i := 0; i < len(runes); {
		i += s.spell(runes[i:])
	}
	return string(s.out)
}

func carriesAll(text string, carries func(rune) bool) bool {
	return carries == nil || !strings.ContainsFunc(text, func(r rune) bool { return !carries(r) })
}

type speller struct {
	carries func(rune) bool
	out     []byte
}

// spell writes the first character, or the first run that belongs together,
// and returns how many it used.
func (s *speller) spell(text []rune) int {
	r, used := text[0], 1
	previous, _ := utf8.DecodeLastRune(s.out)
	sameKind := scriptKind(r)
	for sameKind != nil && used < len(text) && sameKind(text[used]) {
		used++
	}
	// A power is kept or respelled whole: Latin-1 has the ¹ of 10¹⁰, but no ⁰.
	if !slices.ContainsFunc(text[:used], func(r rune) bool { return !s.carries(r) }) {
		s.out = append(s.out, string(text[:used])...)
		return used
	}
	if r == '\r' && len(text) > 1 && text[1] == '\n' || isAccent(r) && unicode.IsLetter(previous) {
		return 1
	}
	var spelled string
	if sameKind != nil {
		spelled = norm.NFKD.String(string(text[:used]))
		if isSuperscript(r) {
			spelled = "^" + spelled
		}
		spelled = respell(spelled, s.carries)
	} else {
		spelled = s.single(r)
	}
	if used < len(text) && unicode.Is(unicode.Variation_Selector, text[used]) {
		used++ // it only picks a style for the character just spelled
	}
	digitBefore := unicode.IsDigit(previous)
	digitAfter := used < len(text) && unicode.IsDigit(text[used])
	var before, after bool
	switch {
	case r == '·' && digitBefore && digitAfter:
		spelled = "?" // a decimal point to some, a product to others
	case spelled == "":
		before = digitBefore && digitAfter // two numbers must not become one
	case strings.HasPrefix(spelled, "deg"):
		before, after = digitBefore, digitAfter
	case !unicode.IsDigit(r) && strings.ContainsFunc(spelled, unicode.IsDigit):
		// New digits must not run into a number that was already there.
		before = !isSuperscript(r) && (digitBefore || previous == '.' || previous == ',')
		after = digitAfter
	}
	s.spaceIf(before)
	s.out = append(s.out, spelled...)
	s.spaceIf(after)
	return used
}

func scriptKind(r rune) func(rune) bool {
	switch {
	case isSuperscript(r):
		return isSuperscript
	case isSubscript(r):
		return isSubscript
	}
	return nil
}

func (s *speller) spaceIf(wanted bool) {
	if wanted {
		s.out = append(s.out, ' ')
	}
}

func (s *speller) single(r rune) string {
	if unicode.IsSpace(r) || unicode.IsControl(r) || visible.IsBlank(r) {
		return " "
	}
	if visible.IsInvisible(r) {
		return ""
	}
	if spelled := spellings[r]; spelled != "" {
		return respell(spelled, s.carries)
	}
	var spelled []byte
	var base rune
	for _, part := range norm.NFKD.String(string(r)) {
		switch {
		case part == r:
			return "?"
		case isAccent(part) && unicode.IsLetter(base):
		case unicode.IsMark(part):
			return "?"
		default:
			base = part
			spelled = append(spelled, respell(string(part), s.carries)...)
		}
	}
	return string(spelled)
}
