package fit

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func ascii(r rune) bool { return r >= ' ' && r <= '~' }

func pager(maxLength, maxParts int) Layout {
	return Layout{Abilities: page.Abilities{Carries: ascii, MaxLength: maxLength}, MaxParts: maxParts}
}

func TestRespelling(t *testing.T) {
	for text, want := range map[string]string{
		"5 µg":                        "5 ug",
		"5㎍ 38℃":                      "5ug 38 degC",
		"38°C, 45°30":                 "38 degC, 45 deg 30",
		"≥ ≤ ≠ ± ≮":                   ">= <= != +/- ?",
		"½ 1½ ½5 .½":                  "1/2 1 1/2 1/2 5 . 1/2",
		"10² 10⁻³ 10²³ 10²5":          "10^2 10^-3 10^23 10^2 5",
		"SpO₂ O₂5 ①② １２":              "SpO2 O2 5 1 2 12",
		"José Jose\u0301 Łódź":        "Jose Jose Lodz",
		"1\u200b0 1\x030":             "1 0 1 0",
		"1·5 a·b":                     "1?5 a*b",
		"K↑ “ok” 5–10 −3":             `K(up) "ok" 5-10 -3`,
		"病 ⚠️ 🚑 s\u0336":              "? (!) ? s?",
		"fi\u00adre\u034f\u200c 👍🏽 ❌": "fire (thumbs up) (cross)",
		" \ta \r\n\u00a0b ":           "a b",
	} {
		testenv.Equal(t, text, pager(0, 1).spell(text, false), want)
	}
	testenv.Equal(t, "preformatted", pager(0, 1).spell(" a  b\r\nc ", true), " a  b c ")
	latin1 := Layout{Abilities: page.Abilities{Carries: func(r rune) bool { return r <= 0xff }}}
	testenv.Equal(t, "half a power carried", latin1.spell("10¹⁰ 10²⁴ 10¹²", false), "10^10 10^24 10¹²")
	testenv.Equal(t, "carried", Layout{}.spell(" 5 µg\n\x01½", true), " 5 µg\n ½")
}

func TestFit(t *testing.T) {
	yesNo := []page.Choice{{Label: "Yes"}, {Label: "No", Value: "n"}}
	numeric := Layout{Abilities: page.Abilities{Carries: func(r rune) bool { return strings.ContainsRune("0123456789 -", r) }, MaxLength: 12}, MaxParts: 3}
	sms := Layout{Abilities: page.Abilities{Segments: func(text string) int { return (len(text) + 9) / 10 }}, MaxParts: 3}
	for name, test := range map[string]struct {
		Layout
		Draft
		want    []string
		refusal page.Cause
	}{
		"whole":        {pager(9, 3), Draft{Body: page.Body{Text: "give 5 mg"}}, []string{"give 5 mg"}, ""},
		"tone only":    {pager(9, 3), Draft{}, []string{""}, ""},
		"split":        {pager(20, 3), Draft{Body: page.Body{Text: "give 150 mg now and 75 later"}}, []string{"(1/3) give 150 mg", "(2/3) now and 75", "(3/3) later"}, ""},
		"cut":          {pager(20, 1), Draft{Body: page.Body{Text: "give drug 1500 mg at once"}}, []string{"give drug ...(cut)"}, ""},
		"cut no space": {pager(20, 1), Draft{Body: page.Body{Text: "temp,dose=1500mg,at,once"}}, []string{"temp,dose= ...(cut)"}, ""},
		"uncut":        {pager(20, 1), Draft{Body: page.Body{Text: "give drug 1500 mg at once"}, NoCut: true}, nil, page.TooLong},
		"one-way":      {pager(80, 1), Draft{Body: page.Body{Text: "Go?", Choices: yesNo}}, []string{"Go? (Yes / No)"}, ""},
		"numbered":     {Layout{MaxParts: 1}, Draft{Body: page.Body{Text: "Bed 4", Choices: yesNo}, FirstChoice: 3}, []string{"Bed 4\nReply: 3 Yes 4 No"}, ""},
		"choices kept": {pager(30, 1), Draft{Body: page.Body{Text: "one two three four five six", Choices: yesNo}}, []string{"one two ...(cut) (Yes / No)"}, ""},
		"numeric":      {numeric, Draft{Body: page.Body{Text: "555–0100\n", Choices: yesNo}}, []string{"555-0100"}, ""},
		"letters":      {numeric, Draft{Body: page.Body{Text: "call 555"}}, nil, page.Unsupported},
		"long number":  {numeric, Draft{Body: page.Body{Text: "1 202 555 0100"}}, nil, page.TooLong},
		"concatenated": {sms, Draft{Body: page.Body{Text: "one two three four five six"}}, []string{"one two three four five six"}, ""},
		"segments cut": {sms, Draft{Body: page.Body{Text: "one two three four five six seven"}}, []string{"one two three four ...(cut)"}, ""},
	} {
		got, refusal := test.Fit(test.Draft)
		if refusal != nil && refusal.Cause != test.refusal {
			t.Errorf("%s: %v", name, refusal)
		}
		testenv.Equal(t, name, got.Parts, test.want)
	}
}

// checkFit holds for any text on any pager.
func checkFit(t interface{ Fatalf(string, ...any) }, text string, maxLength, maxParts int) {
	l := pager(maxLength, maxParts)
	spelled := l.spell(text, false)
	// Each number that was there still stands alone.
	numbers := regexp.MustCompile(`[0-9]+`)
	if !strings.ContainsFunc(text, func(r rune) bool { return r > 0xfdff }) {
		after := " " + strings.Join(numbers.FindAllString(spelled, -1), " ") + " "
		for _, number := range numbers.FindAllString(text, -1) {
			if !strings.Contains(after, " "+number+" ") {
				t.Fatalf("%q became %q, without %s", text, spelled, number)
			}
		}
	}
	fitted, refusal := l.Fit(Draft{Body: page.Body{Text: text}})
	if refusal != nil || len(fitted.Parts) > maxParts {
		t.Fatalf("%q: %d parts, %v", text, len(fitted.Parts), refusal)
	}
	var joined string
	for i, part := range fitted.Parts {
		if len(part) > maxLength || !carriesAll(part, ascii) {
			t.Fatalf("%q does not fit", part)
		}
		if len(fitted.Parts) > 1 {
			part = strings.TrimPrefix(part, partNumber(i+1, len(fitted.Parts)))
		}
		joined += part
	}
	squeeze := strings.NewReplacer(" ", "").Replace
	kept, marked := strings.CutSuffix(squeeze(joined), squeeze(cutMark))
	if link.MatchString(spelled) || link.MatchString(visible.Only(text)) {
		return // links have a property of their own
	}
	for _, form := range []string{text, visible.Only(text), undecorated(visible.Only(text))} {
		if form = squeeze(l.spell(form, false)); squeeze(joined) == form || marked && strings.HasPrefix(form, kept) {
			return
		}
	}
	t.Fatalf("%q became %q", spelled, fitted.Parts)
}

func TestFittingLosesNothingUnmarked(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		text := rapid.StringOfN(rapid.RuneFrom([]rune("ab 019.,\n½²₂①°µé\u0301\u200b病")), 0, 200, -1).Draw(t, "text")
		checkFit(t, text, rapid.IntRange(24, 90).Draw(t, "length"), rapid.IntRange(1, 12).Draw(t, "parts"))
	})
}

func TestEveryCharacterHasASpelling(t *testing.T) {
	for r := range rune(0x20000) {
		if got := respell("1"+string(r)+"2", ascii); !carriesAll(got, ascii) || got == "12" {
			t.Errorf("%U is spelled %q", r, got)
		}
	}
}

func FuzzFit(f *testing.F) {
	f.Add("1½ tablets, 10² µg at 38°C", uint8(10))
	f.Fuzz(func(t *testing.T, text string, size uint8) {
		if utf8.ValidString(text) {
			checkFit(t, text, 24+int(size), 1+int(size%4))
		}
	})
}
