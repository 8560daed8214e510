package answer

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func wordsOf(config directory.Config) Words {
	d, _ := directory.New(config)
	return WordsOf(d.Config())
}

// bed4 is an open alarm that has been sent, with choices numbered from 1.
func bed4(choices ...string) *Shown {
	s := &Shown{Message: 1, Text: "Bed 4", Parts: []string{"Bed 4"}, Who: "lee a.lee@ward.example", Sent: true, Fresh: true, Alarm: true, AlarmOpen: true}
	for _, label := range choices {
		s.Choices, s.FirstChoice = append(s.Choices, page.Choice{Label: label}), 1
	}
	return s
}

func hear(source Source, text string, p *Shown) Heard {
	h := Heard{Source: source, Body: page.Body{Text: text}, Named: p}
	if source == Phone {
		h.Recent = []*Shown{p}
	}
	return h
}

func expectKinds(t *testing.T, source Source, p *Shown, words Words, want map[Kind][]string) {
	t.Helper()
	for kind, texts := range want {
		for _, text := range texts {
			r := Read(hear(source, text, p), words)
			verdict := map[Kind]record.Verdict{Acceptance: record.Accepts, Refusal: record.Refuses}[kind]
			if r.Kind != kind || r.Reply.Verdict != verdict {
				t.Errorf("%q is kind %d with verdict %d, want kind %d", text, r.Kind, r.Reply.Verdict, kind)
			}
			if proves, want := r.Reply.Proves != "", kind != NotAPerson && kind != AnythingElse; proves != want {
				t.Errorf("%q proves %q", text, r.Reply.Proves)
			}
			if asks, want := len(r.Ask) > 0, kind == AnythingElse || kind == AnotherChoice; asks != want {
				t.Errorf("%q asks again: %t", text, asks)
			}
		}
	}
}

func TestWordsFromAPhone(t *testing.T) {
	for _, p := range []*Shown{bed4(), bed4("Accept", "Reject")} {
		expectKinds(t, Phone, p, wordsOf(directory.Config{}), map[Kind][]string{
			Acceptance: {"ok", "OK!", "Yes, coming now", "omw, thanks", "On my way.", "got it - will do", "👍", "👍🏽 thank you", "Liked “Bed 4”", `Liked "Reply 7 to accept "Bed 4""`},
			Refusal:    {"No", "no problem", "Declined", "Can’t, in theatre", "cant", "BUSY", "Unable to come", "👎🏿", `"No"`, "Can't send anyone after all", "No, at a code 99", "Can't, delivering twins"},
			NotAPerson: {
				"", "\u200b", "STOP", "stop all", "Opt-out", "REVOKE", "[Auto-Reply] Away", "I’m driving with Focus turned on.",
				"Free Msg: 12025550123 is unable to receive message. Message Blocking is active.", "Unable to deliver your message",
				"No such subscriber", "id:A0 sub:001 stat:BUFFERED err:000", "I'm driving. Sent from my car",
				"Cannot receive texts: this is a landline", "Thank you. This is an automated response.",
				"Unable to deliver.", "Cannot be delivered: subscriber absent", "No credit left", "Rejected: number barred", "No route found",
				"Rejected by carrier (code 30007)", "Unable to send: invalid number", "stat:REJECTD err:001 id:5", "Can't talk right now, I'm driving",
				"Unable to reach the subscriber", "No-Reply: this number is not monitored", "Can't text now, I'm driving. (Automatic reply)",
			},
			AnythingElse: {
				"Coming off shift", "ok?", "Yes but not now", "not coming", "thanks", "now", "Hi, No, I am in theatre", "okey", "Nobody is here",
				"CANCEL", "END", "QUIT", "Liked", "Liked “Bed 45”", "Liked “Bed”", "Liked “…”", "Disliked “Bed 4”", "Laughed at “Bed 4”", "o̶k̶", "7",
				"The blood cannot be delivered before five", "Delivery failed to progress, going to section",
			},
		})
	}
}

func TestWordsAfterANumber(t *testing.T) {
	expectKinds(t, Phone, bed4("Accept", "Reject", "Call back"), wordsOf(directory.Config{}), map[Kind][]string{
		Acceptance:    {"1", "1.", "1 omw", "1 Accept", "1 thanks", "1, five minutes", "1 - in the lift", "1\nLee"},
		Refusal:       {"2", "2. in theatre", "2 busy", "2 reject"},
		AnotherChoice: {"3", "3 call back", "call back", "3) on extension 12"},
		AnythingElse: {
			"2 min away", "1 min", "1, can't come", "1. I am not on call", "2, on my way", "2 ok", "1.5 mg", "1 - 2 min", "120/80", "1?", "4", "0",
			"1-on-1 with a patient", "1, couldn't get away", "1. isn't my patient", "1 - wrong number", "1, who is this?", "1, can‘t come",
			"1: invalid destination", "1 - Error", "1, nein",
		},
	})
}

func TestWordsByMail(t *testing.T) {
	expectKinds(t, Mail, bed4("Accept", "Reject"), wordsOf(directory.Config{}), map[Kind][]string{
		Acceptance: {
			"Accept\n\nDr A. Lee\nRegistrar, Ward 4", "Hi,\n\nOn my way\n\nKind regards,\nAnn van Dijk\nConsultant cardiologist\nann@ward.example",
			"Hello Kim, yes", "1\n\nLee\n\nThis e-mail is confidential, and cannot be relied on.", "Yes\nComing now\nThanks,\nLee",
			"Hej,\n\nAccept\n\nMvh\nAnna Lee", "Accept\n\nLee\nTel no. 555 0100", "OK\nThanks\nJohn",
			"OK\n\nAnn Berg\nNurse Manager\nOn-call Team",
			"Accept\n\nLee", "OK\n\nJohn Smith\nDepartment of Surgery\ntel 020 7946 0000\nhttps://ward.example/?a=1",
		},
		Refusal: {"Hi,\n\nNo, I am in theatre.", "Dear Switchboard,\n2\n\nLee", "Good morning all\nCan't"},
		AnythingElse: {
			"Yes\n\nbut only after five", "OK\n\nI am off shift, call Kim", "OK\nNo", "Yes\nLee\n\nPS I can't come", "Yes\nNot Available",
			"Yes\nOff shift until five", "OK\nLee\nwhich bed was it", "Hi Not Me,\nOK", "Hi", "Who is this?\n\nYes",
			"OK\n\nThis message is not for me, I am off duty", "Got it\nThanks\nstuck in theatre, call Kim on 4412", "Coming\nOFF SHIFT", "OK\nMaybe Later",
			"OK\nSTUCK IN THEATRE\nLEE", "OK\nBin Im OP\nLee", "OK\n\nDr Patel Is Covering", "OK\n\nThanks\nJust operating", "Yes\nLee Is Away",
			"OK\nAnna Lee\nOn holiday", "OK\n\nDr Lee\nGone home", "Yes\nSent from my bed so call Patel",
		},
	})
}

func TestOnlyThePagedAddressProvesThatAMailWasRead(t *testing.T) {
	h := hear(Mail, "which bed?", bed4())
	testenv.Equal(t, "from another", Read(h, Words{}).Reply.Proves, "")
	h.FromPaged = true
	testenv.Equal(t, "from the paged", Read(h, Words{}).Reply.Proves, page.Read)
}

func TestTheOperatorsOwnWords(t *testing.T) {
	expectKinds(t, Phone, bed4(), wordsOf(directory.Config{Acceptances: []string{"Ja", "bin unterwegs"}, Refusals: []string{"nein"}}), map[Kind][]string{
		Acceptance: {"JA, bin unterwegs"}, Refusal: {"Nein danke"}, AnythingElse: {"yes", "no", "Liked “Bed 4”", "bin"},
	})
	anything := wordsOf(directory.Config{Acceptances: []string{"*"}})
	expectKinds(t, Phone, bed4(), anything, map[Kind][]string{Acceptance: {"sure", "what?"}, Refusal: {"no"}, NotAPerson: {"", "Auto-reply: away"}})
	expectKinds(t, Phone, bed4("Call back", "Reject"), anything, map[Kind][]string{Acceptance: {"1"}, Refusal: {"2"}, AnythingElse: {"sure"}})
}

func TestWordsCountOnlyIfTheyCannotMeanAnythingElse(t *testing.T) {
	lunch := &Shown{Message: 2, Sent: true, Fresh: true}
	unsent, stale, refused := bed4(), bed4(), bed4()
	unsent.Sent, stale.Fresh, refused.Refused, refused.Answered = false, false, true, true
	for name, h := range map[string]Heard{
		"another page is open":    {Recent: []*Shown{bed4(), lunch}},
		"a colleague's text came": {Recent: []*Shown{{}, bed4()}},
		"it is still leaving":     {Recent: []*Shown{unsent}},
		"it is hours old":         {Recent: []*Shown{stale}},
		"it was refused":          {Recent: []*Shown{refused}},
		"more may be open":        {Recent: []*Shown{bed4()}, Incomplete: true},
		"a choice's own words":    {Recent: []*Shown{lunch, bed4("OK", "No")}},
	} {
		h.Body.Text = "ok"
		r := Read(h, wordsOf(directory.Config{}))
		testenv.Equal(t, name, r.Kind, AnythingElse)
		testenv.Equal(t, name, r.Reply.Proves, "")
	}
}

// acceptance is the rule for a phone's words, written apart from the code under test.
var acceptance = func() *regexp.Regexp {
	const gap, marks = `[\s,.!;:*"“”–—-]`, `[\x{1f3fb}-\x{1f3ff}\p{Mn}'’]`
	phrase := strings.ReplaceAll(`accept|accepted|ack|acknowledge|acknowledged|yes|ok|okay|on my way|omw|coming|will do|got it|👍`, " ", gap+"+")
	return regexp.MustCompile(`(?i)^(?:` + gap + `|` + marks + `)*(?:` + phrase + `)(?:` + gap + `|` + marks + `|` + phrase + `|now|thanks|thank` + gap + `+you)*$`)
}()

// checkRead holds for any text from a phone whose only page is an alarm with no choices.
func checkRead(t interface{ Fatalf(string, ...any) }, words Words, text string) {
	bare := strings.Map(func(r rune) rune {
		if strings.ContainsRune("'’‘´`ʼ", r) || r >= 0xfe00 && r <= 0xfe0f || r >= 0x180b && r <= 0x180f || r >= 0xe0100 || isSkinTone(r) {
			return -1
		}
		return r
	}, strings.Join(strings.Fields(strings.ToLower(text)), " "))
	if r := Read(hear(Phone, text, bed4()), words); r.Reply.Verdict == record.Accepts && !acceptance.MatchString(bare) && !strings.Contains(bare, "bed") {
		t.Fatalf("%q accepts", text)
	}
	for _, source := range []Source{Phone, Mail, Carrier} {
		r := Read(hear(source, text, bed4("Accept", "Reject")), words)
		if (r.Kind == Acceptance) != (r.Reply.Verdict == record.Accepts) || r.Kind == NotAPerson && (r.Withheld == "" || r.Reply.Proves != "") {
			t.Fatalf("%q is read as %+v", text, r)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range []string{"Yes, coming now", "2. in theatre", "Hi,\n\nOK\n\nDr Lee\nWard 4", "Liked “Bed…”", "👍🏽"} {
		f.Add(text)
	}
	words := wordsOf(directory.Config{})
	f.Fuzz(func(t *testing.T, text string) { checkRead(t, words, text) })
}

func TestNoTwoRecentPagesShareANumber(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var series Series
		now, heldUntil := time.Unix(1e9, 0), map[int]time.Time{}
		for range rapid.IntRange(1, 60).Draw(t, "pages") {
			now = now.Add(time.Duration(rapid.IntRange(0, 300).Draw(t, "minutes")) * time.Minute)
			count, until := rapid.IntRange(1, 5).Draw(t, "choices"), now.Add(28*time.Hour)
			series.Release(now)
			first := series.Take(count, until)
			for number := first; number < first+count; number++ {
				if heldUntil[number].After(now) {
					t.Fatalf("%d is given out again", number)
				}
				heldUntil[number] = until
			}
		}
	})
}

func TestABusyPhonesSeriesStaysShort(t *testing.T) {
	var series Series
	var firsts []int
	for now := time.Unix(1e9, 0); len(firsts) < 30_000; now = now.Add(10 * time.Second) {
		series.Release(now)
		firsts = append(firsts, series.Take(2, now.Add(28*time.Hour)))
	}
	if len(series.Held) > 60 || slices.Max(firsts) > 22_000 {
		t.Errorf("%d spans, and numbers up to %d", len(series.Held), slices.Max(firsts))
	}
}
