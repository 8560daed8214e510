package rule_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/rule"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func reach(recipient string) *page.Refusal {
	if recipient == "nobody" {
		return page.Refuse(page.UnknownRecipient, "no such name")
	}
	return nil
}

func apply(t testing.TB, m page.Message, written ...rule.Rule) (page.Message, rule.Ruling) {
	t.Helper()
	rules, problems := rule.Compile(written, reach)
	if problems != nil {
		t.Fatal(problems)
	}
	ruling := rules.Apply(&m, "5551001")
	return m, ruling
}

func call(text string) page.Message {
	return page.Message{Recipient: "555-1001", Body: page.Body{Text: text}, Origin: page.Origin{Input: "ward4", Sender: "desk", Subject: "On battery"}}
}

func TestTheFirstRuleWhoseConditionsAllHoldApplies(t *testing.T) {
	_, ruling := apply(t, call("Room 4"),
		rule.Rule{Input: "ward5", Drop: true}, rule.Rule{Input: "ward*", Sender: "lab", Drop: true}, rule.Rule{Text: "^4", Drop: true},
		rule.Rule{Input: "WARD?", Sender: "desk", Recipient: "5551*", Text: `\d`, Priority: new(page.High)}, rule.Rule{Text: "Room", Drop: true})
	testenv.Equal(t, "ruling", ruling.String(), "rule 4: priority high")
}

func TestRewriting(t *testing.T) {
	for template, want := range map[string]string{
		"$2a in ${room}":             "Calla in 4",
		"${subject}":                 "On battery",
		"$sender>$recipient: $text":  "desk>555-1001: Room 4 Call $1",
		"$$5 for $0":                 "$5 for Room 4 Call",
		"Fixed":                      "Fixed",
		"Bed $3":                     "Room 4 Call $1", // nothing of the page would be left
		strings.Repeat("$0", 10_000): "Room 4 Call $1",
	} {
		m, _ := apply(t, call("Room 4 Call $1"), rule.Rule{Text: `Room (?P<room>\d+) (\w+)(x)?`, Rewrite: template})
		testenv.Equal(t, template[:min(30, len(template))], m.Body.Text, want)
	}
}

func TestBytesMatchNoTextAndAreNotRewritten(t *testing.T) {
	m := page.Message{Body: page.Body{Data: []byte{1}}}
	got, ruling := apply(t, m, rule.Rule{Text: "^$", Drop: true}, rule.Rule{Rewrite: "words"})
	testenv.Equal(t, "ruling", ruling.String(), "rule 2: text kept, since rewriting would lose it")
	testenv.Equal(t, "body", got.Body, m.Body)
}

func TestKeysPairWhateverTheirCaseAndSpacing(t *testing.T) {
	rules := []rule.Rule{{Text: `^CANCEL (.*)`, Clears: "$1"}, {Text: `^CALL (.*)`, Key: "$1"}}
	for _, place := range []string{"Room  4", strings.Repeat("long", 1000)} {
		called, _ := apply(t, call("CALL "+place), rules...)
		_, ruling := apply(t, call("CANCEL "+strings.ToUpper(strings.ReplaceAll(place, "  ", " "))), rules...)
		testenv.Equal(t, "ruling", ruling, rule.Ruling{Rule: "rule 1", Clears: called.Key, Unsent: true})
		testenv.Equal(t, "a key within the limit", called.Key != "" && len(called.Key) <= page.MaxID, true)
	}
	_, ruling := apply(t, call("CANCEL "), rules...)
	testenv.Equal(t, "a cancellation that names nothing is paged", ruling, rule.Ruling{Rule: "rule 1"})

	own := call("CALL Room 4")
	own.Key = "alert 7"
	own, _ = apply(t, own, rules...)
	own, _ = apply(t, own, rule.Rule{Input: "*", Key: "anywhere"})
	testenv.Equal(t, "an input's own key", own.Key, "alert 7")
	own, _ = apply(t, own, rule.Rule{Input: "ward4", Key: "ward"})
	testenv.Equal(t, "the key by a rule for that input", own.Key, "ward")
}

func TestMistakesInRules(t *testing.T) {
	for want, written := range map[string][]rule.Rule{
		"rule[1].text: missing closing )":        {{Text: "(a", Drop: true}},
		"rule[1].rewrite: $2 stands for nothing": {{Text: "(a)", Rewrite: "$2"}},
		"rule[1].key: ${rom} stands for nothing": {{Text: "(?P<room>a)", Key: "${rom}"}},
		"rule[1].clears: $ stands for nothing":   {{Text: "a", Clears: "5 $"}},
		"rule[1].to: no such name":               {{To: "nobody"}},
		"rule[1].drop: a dropped page":           {{Text: "a", Drop: true, To: "desk"}},
		"rule[1]: this would keep every page":    {{Input: "*", Drop: true}},
		"rule[1]: this matches every page":       {{Key: "$text"}, {Text: "a", Drop: true}},
	} {
		_, problems := rule.Compile(written, reach)
		testenv.Contains(t, fmt.Sprint(problems), want)
	}
}

func FuzzRewrite(f *testing.F) {
	f.Add(`Room (?P<room>\d+)`, "$1 ${room} $$ ${text}", "Room 4")
	f.Add(`(a)|(b)`, "${-1} $2 $99999999999999999999", "a")
	f.Fuzz(func(t *testing.T, pattern, template, text string) {
		rules, problems := rule.Compile([]rule.Rule{{Text: pattern, Rewrite: template, Key: template}}, reach)
		if m := call(text); problems == nil && !page.IsBlank(text) {
			if rules.Apply(&m, ""); m.Body.Text == "" || len(m.Key) > page.MaxID {
				t.Errorf("text %q, key %q", m.Body.Text, m.Key)
			}
		}
	})
}
