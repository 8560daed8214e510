package fit

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// phone counts as SMS does, with ASCII and é for its own alphabet.
func phone(maxParts int) Layout {
	return Layout{MaxParts: maxParts, Abilities: page.Abilities{Segments: func(text string) int {
		alone, joined := 160, 153
		if strings.ContainsFunc(text, func(r rune) bool { return r > '~' && r != 'é' }) {
			alone, joined = 70, 67
		}
		if units := len(utf16.Encode([]rune(text))); units > alone {
			return (units + joined - 1) / joined
		}
		return 1
	}}}
}

func draft(text string) Draft { return Draft{Body: page.Body{Text: text}} }

func TestWhatGivesWay(t *testing.T) {
	long := "https://a.example/" + strings.Repeat("x", 60)
	words := strings.Repeat("word ", 16) + "end" // too long for one SMS in UCS-2
	cyrillic := strings.Repeat("этаж ", 20)
	for name, test := range map[string]struct {
		Layout
		Draft
		want Fitting
	}{
		"nothing, if it fits":          {phone(1), draft("🔥 ----- ’ https://a.example/\u200c"), Fitting{Parts: []string{"🔥 ----- ’ https://a.example/\u200c"}}},
		"invisible":                    {phone(1), draft("🔥" + strings.Repeat("\u034f\u200b\u00a0", 99) + "Bed 4"), Fitting{Parts: []string{"🔥 Bed 4"}}},
		"pictures":                     {phone(1), draft("1🔥2 🏃\u200d♀\ufe0f " + words), Fitting{Parts: []string{"1 2 " + words}}},
		"rules":                        {pager(20, 1), draft("*** HR ---------------- ++++"), Fitting{Parts: []string{"*** HR --- ++++"}}},
		"wide characters":              {phone(1), draft("⚠\ufe0f René’s 5 µg ❌ " + words), Fitting{Parts: []string{"(!) René's 5 ug (cross) " + words}}},
		"no other script":              {phone(1), draft(cyrillic), Fitting{Parts: []string{cyrillic[:12*len("этаж ")] + "...(cut)"}, Cut: true}},
		"padding":                      {pager(20, 1), Draft{Body: page.Body{Text: "HR" + strings.Repeat(" ", 30) + "40"}, Preformatted: true}, Fitting{Parts: []string{"HR 40"}}},
		"the longest link":             {pager(80, 1), draft("https://b.example/tickets/812/view (" + long + "). Down"), Fitting{Parts: []string{"https://b.example/tickets/812/view (a.example/...(link cut)). Down"}, Cut: true}},
		"a link's host":                {pager(20, 1), draft(long + " db1 down"), Fitting{Parts: []string{"(link) db1 down"}, Cut: true}},
		"no link, if forbidden":        {pager(40, 1), Draft{Body: page.Body{Text: long}, NoCut: true}, Fitting{}},
		"no link that can be split":    {pager(50, 2), draft("See " + long), Fitting{Parts: []string{"(1/2) See " + long[:40], "(2/2) " + long[40:]}}},
		"no break in a link that fits": {pager(90, 2), draft(words[:19] + " " + long), Fitting{Parts: []string{"(1/2) " + words[:19], "(2/2) " + long}}},
		"the end of a long word":       {pager(50, 1), draft("Key " + strings.Repeat("x", 99)), Fitting{Parts: []string{"Key " + strings.Repeat("x", 37) + cutMark}, Cut: true}},
	} {
		got, _ := test.Fit(test.Draft)
		testenv.Equal(t, name, got, test.want)
	}
}

func TestAnyLinkOrRowGivesWay(t *testing.T) {
	long := strings.Repeat("x1", 200)
	for _, clutter := range []string{
		"www.a.example/" + long, "a.example/r?u=" + long, "msteams://a.example/" + long, "mailto:a@b.example?body=" + long,
		"https://[fd00::1]/" + long, "https://bücher.example/Übersicht?" + long,
		"[data:image/png;base64," + long + "]",
		strings.Repeat("- ", 200), strings.Repeat("=-", 200), strings.Repeat("+-----", 99), strings.Repeat("▬", 400), strings.Repeat("⚠\ufe0f", 200),
	} {
		for _, l := range []Layout{pager(80, 1), phone(1)} {
			if got, _ := l.Fit(draft(clutter + " -12 C in freezer 3")); !strings.HasSuffix(got.Parts[0], "-12 C in freezer 3") {
				t.Errorf("%.30q leaves %q", clutter, got.Parts)
			}
		}
	}
	const words = "Dr.Lee/ICU 0.5mg/kg BP --/-- (---) ketones ++++ data:none"
	testenv.Equal(t, "words", undecorated(link.ReplaceAllString(words, "")), words)
	testenv.Equal(t, "a lone symbol", undecorated(strings.Repeat("🟢", 9)+"🔴"+strings.Repeat("🟢", 9)), "🟢🟢🟢🟢🔴🟢🟢🟢🟢")
}

func TestVisibleKeepsWhatShapesText(t *testing.T) {
	for _, text := range []string{"👩\u200d⚕\ufe0f 👍🏽", "می\u200cروم", "חדר \u200e4B"} {
		testenv.Equal(t, "text", visible.Only(text), text)
	}
	testenv.Equal(t, "padding", visible.Only("Fi\u00adre\u200c\u2800\u034f\u200d\u200e4\ufeff"), "Fire 4")
}

func TestIllegible(t *testing.T) {
	for text, want := range map[string]bool{
		"Пожар\nэтаж 3": true, "火灾3楼": true, "πυρκαγιά": true, "Пожар 3B https://a.example/x": true, "🔥🚑": true,
		strings.Repeat("этаж ", 40) + "ICU": true,
		"Пожар ICU":                         false, "Łódź": false, "38°": false, "5 µg": false, "🔥 4": false, "👍": false, "?\n": false, "": false,
	} {
		d := draft(text)
		d.Choices = []page.Choice{{Label: "Accept"}}
		fitted, _ := pager(80, 1).Fit(d)
		testenv.Equal(t, text, fitted.Illegible, want)
		fitted, _ = phone(3).Fit(d)
		testenv.Equal(t, text+" on a phone", fitted.Illegible, false)
	}
}

// However much clutter a text has, it shows the words that it would show bare,
// and if some of them are cut, the parts are full.
func TestWordsGiveWayLast(t *testing.T) {
	word := rapid.OneOf(rapid.StringMatching(`[A-Z]{1,12}`), rapid.StringMatching(`[A-Z]{30,90}`))
	// Each kind of clutter, and the least that is left of it.
	clutter := [][2]string{
		{"", ""}, {"🔥", ""}, {"👩\u200d🚒", ""}, {strings.Repeat("═", 40), ""}, {strings.Repeat("\u034f\u200c\u00a0", 50), ""},
		{strings.Repeat("=", 60), "==="}, {"https://a.example/1", noLinkMark}, {"https://a.example/?u=" + strings.Repeat("x", 300), noLinkMark},
	}
	letters := func(f Fitting) string {
		return regexp.MustCompile(`[^A-Z]`).ReplaceAllString(strings.Join(f.Parts, ""), "")
	}
	testenv.Property(t, func(t *rapid.T) {
		var cluttered, bare []string
		for _, word := range rapid.SliceOfN(word, 1, 20).Draw(t, "words") {
			extra := rapid.SampledFrom(clutter).Draw(t, "clutter")
			cluttered, bare = append(cluttered, extra[0], word), append(bare, extra[1], word)
		}
		maxParts := rapid.IntRange(1, 4).Draw(t, "parts")
		l := pager(rapid.IntRange(60, 240).Draw(t, "length"), maxParts)
		if rapid.Bool().Draw(t, "phone") {
			l = phone(maxParts)
		}
		got, refusal := l.Fit(draft(strings.Join(cluttered, " ")))
		best, _ := l.Fit(draft(strings.Join(bare, " ")))
		if refusal != nil || !strings.HasPrefix(letters(got), letters(best)) {
			t.Fatalf("got %q, %v, where there is room for %q", got.Parts, refusal, best.Parts)
		}
		if all := strings.Join(got.Parts, " "); got.Cut != (strings.Contains(all, "(link") || strings.Contains(all, "cut)")) {
			t.Fatalf("%q has Cut = %v", got.Parts, got.Cut)
		}
		if letters(got) == letters(Fitting{Parts: bare}) {
			return
		}
		const spare = longestWord + len(cutMark)
		if l.Segments != nil && l.fits(got.Parts[0]+strings.Repeat("x", spare)) ||
			l.Segments == nil && (len(got.Parts) < maxParts || slices.ContainsFunc(got.Parts, func(part string) bool { return len(part) < l.MaxLength-spare })) {
			t.Fatalf("words were cut, and %q has room", got.Parts)
		}
	})
}
