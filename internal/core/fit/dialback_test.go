package fit

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestDialBack(t *testing.T) {
	const long = "ICU 12B SpO2 84 and falling since ten past two"
	numeric := Layout{Abilities: page.Abilities{Carries: func(r rune) bool { return strings.ContainsRune("0123456789 -", r) }, MaxLength: 12}, MaxParts: 1}
	draft := func(text, number string, choices ...page.Choice) Draft {
		return Draft{Body: page.Body{Text: text, Choices: choices}, DialBack: number}
	}
	yes, wordy := page.Choice{Label: "Yes"}, page.Choice{Label: "I am on my way to the bed"}
	uncut := draft(long, "4012")
	uncut.NoCut = true
	for name, test := range map[string]struct {
		Layout
		Draft
		want Fitting
	}{
		"before the choices":       {pager(80, 1), draft("Bed 4", "4012", yes), Fitting{Parts: []string{"Bed 4 Call 4012 (Yes)"}}},
		"alone":                    {pager(80, 1), draft("", "4012"), Fitting{Parts: []string{"Call 4012"}}},
		"through a cut":            {pager(40, 1), draft(long, "4012", yes), Fitting{Parts: []string{"ICU 12B SpO2 84 ...(cut) Call 4012 (Yes)"}, Cut: true}},
		"outlives the choices":     {pager(40, 1), draft(long, "4012", wordy), Fitting{Parts: []string{"ICU 12B SpO2 84 and ...(cut) Call 4012"}, Cut: true}},
		"on a numeric pager":       {numeric, draft("911", "4012"), Fitting{Parts: []string{"911 4012"}}},
		"respelled":                {pager(80, 1), draft("Bed 4", "555–0100"), Fitting{Parts: []string{"Bed 4 Call 555-0100"}}},
		"never garbled":            {numeric, draft("911", "9,4012#"), Fitting{Parts: []string{"911"}, NoDialBack: true}},
		"never cut":                {numeric, draft("911", "12025550100"), Fitting{Parts: []string{"911"}, NoDialBack: true}},
		"where no cut is allowed":  {pager(50, 1), uncut, Fitting{Parts: []string{long}, NoDialBack: true}},
		"longer than half a pager": {pager(50, 1), draft(long, strings.Repeat("1", 25)), Fitting{Parts: []string{long}, NoDialBack: true}},
	} {
		got, refusal := test.Fit(test.Draft)
		testenv.Equal(t, name+": refusal", refusal, nil)
		testenv.Equal(t, name, got, test.want)
	}
}

func TestADialBackNumberIsWholeAndCostsNoPage(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		l := pager(rapid.IntRange(20, 120).Draw(t, "length"), rapid.IntRange(1, 3).Draw(t, "parts"))
		d := Draft{Body: page.Body{Text: rapid.StringMatching(`([a-z]{1,9} ){1,60}`).Draw(t, "text")}, NoCut: rapid.Bool().Draw(t, "no cut")}
		_, without := l.Fit(d)
		d.DialBack = rapid.StringMatching(`[0-9]{3,12}`).Draw(t, "number")
		got, refusal := l.Fit(d)
		if refusal != nil && without == nil {
			t.Fatalf("refused for its number: %v", refusal)
		}
		if refusal == nil && strings.Contains(strings.Join(got.Parts, "\n"), d.DialBack) == got.NoDialBack {
			t.Fatalf("got %+v", got)
		}
	})
}
