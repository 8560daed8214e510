package mailtext

import (
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const outlookHistory = "\n________________________________\nFrom: pages@pager.example\nSent: Sunday\n\nBed 4"

var answers = map[string]string{
	// Attributions.
	"On my way, 5 min\nOn 3 Apr 2026, a@b wrote:\n> Bed 4":                            "On my way, 5 min",
	"Yes\n\nOn Tue, 3 Apr 2026 at 10:00, Pages\n<a@b> wrote:\n\n> Bed 4":              "Yes",
	"Yes\n\nOn Tue, 3 Apr 2026 at 10:00, Pages <a@b>\nwrote:\n\n> Bed 4":              "Yes",
	"Yes\nAm 03.04.2026 um 10:00 schrieb a@b:\nBed 4":                                 "Yes",
	"1\n\nsu 20.12.2026 klo 7.00 Pages (a@b) kirjoitti:\n> Bed 4":                     "1",
	"1\n\nniedz., 20 gru 2026 o 07:00 Paging <\na@b> napisał(a):\n\n> Bed 4":          "1",
	"1\n\n2026年12月20日(日) 7:00 <a@b>:\n> Bed 4":                                        "1",
	"1\n\n<a@b> 于2026年12月20日周日 07:00写道：\n> Bed 4":                                     "1",
	"1\n\nNo dia 20/12/2026, às 07:00, Pages escreveu:\n> Bed 4":                      "1",
	"Den 2026-12-20 kl. 07:00, skrev Pages:\n> Bed 4\n2":                              "2",
	"1\nQuoting a@b:\n> Bed 4":                                                        "1",
	"1\na@b skrev:\n> Bed 4":                                                          "1",
	"On my wayOn Dec 20, 2026 7:00 AM, a@b wrote:\n> Bed 4":                           "On my way",
	"1\n---- On Sun, 20 Dec 2026 07:00:00 +0000 a-z@b wrote ----\nBed 4":              "1",
	"> Bed 4?\nYes\n> Bed 5?\nNo\n-- \nBob":                                           "Yes\nNo",
	"Content-Type: text/html\n\n<blockquote><p>Bed<br>4</p></blockquote><div>2</div>": "2",

	// Unmarked copies.
	"1" + outlookHistory:                    "1",
	"No\n-----Original Message-----\nBed 4": "No",
	"1\n\nFrån: Pages <a@b>\nSkickat: den 20 december 2026 07:00\nTill: Lee\n\nBed 4": "1",
	"2-------- Originalmeddelande --------Från: a@b Datum: 2026-12-20":                "2",

	// What phones add.
	"OkSent from my Verizon, Samsung Galaxy smartphone-------- Original message --------From: a@b": "Ok",
	"Yes Sent via the Samsung Galaxy S21 5G, an AT&T 5G smartphone":                                "Yes",
	"Ja\n\nVon meinem iPhone gesendet":                                                             "Ja",
	"1\n\nSkickat från min iPhone":                                                                 "1",
	"1\nGet Outlook for iOS<https://aka.ms/o0ukef>" + outlookHistory:                               "1",
	"1\nSent from Yahoo Mail on Android":                                                           "1",

	// Reactions.
	"[like]  Lee, A reacted to your message:" + outlookHistory:                                  "👍",
	"[like] Lee hat auf Ihre Nachricht reagiert:" + outlookHistory:                              "👍",
	"[heart] Lee reacted to your message:" + outlookHistory:                                     "Reacted with heart",
	"Content-Type: text/html\n\n<img alt=like><b>Lee</b> reacted to your message:":              "👍",
	"Content-Type: " + gmailReaction + "\n\n{\"emoji\":\"👎🏽\"}":                                 "👎",
	multipart("alternative", "\n🆗\nLee reacted via Gmail", gmailPart(`{"emoji":"🆗"}`)):          "Reacted with 🆗",
	multipart("alternative", "\n👍\nLee reacted via Gmail", gmailPart(`{"emoji":"👍"}`)):          "👍",
	multipart("mixed", "Content-Type: text/plain\nContent-Disposition: reaction\n\n\U0001F622"): "Reacted with 😢",
}

func gmailPart(json string) string { return "Content-Type: " + gmailReaction + "\n\n" + json }

func TestM19AnswerIsWhatItsWriterAdded(t *testing.T) {
	for mail, want := range answers {
		testenv.Equal(t, mail, Read([]byte(mail)).Answer(nil, limit), want)
		testenv.Equal(t, mail, Read([]byte(mail)).Kind(nil, person), Personal)
	}
}

func TestAnswerKeepsAPersonsWords(t *testing.T) {
	for _, text := range []string{
		"Sent from my office to ICU",
		"Yes. Sent from my phone but I cannot come",
		"Get the phone",
		"Ok Sent from my iPhone BUSY",
		"Hi,\n\nAccept\n\nLee\nEmail: lee@ward.example\nPhone: 555 0123\nPager: 2026",
		"Not before 10:30:",
		"Ask kim@ward.example about this one:",
		"No -- in theatre -- ask Kim",
		"No, away until 21 Dec 2026 10:00",
		"Yes\nbut only after 20.12.2026 17:00, see the rota:\nMon Patel",
	} {
		for _, history := range []string{"", "\n> Bed 4", "\nOn Sun, 20 Dec 2026 at 07:00, <a@b> wrote:\n> Bed 4"} {
			testenv.Equal(t, text+history, Read([]byte("Subject: Re: Bed 4\n\n"+text+history)).Answer(nil, limit), text)
		}
	}
}

func TestAnswerIsNeverTheStartOfAPersonsSentence(t *testing.T) {
	if own := withoutQuotation("OK On 21 Dec 2026 at 10:00 but not for this:\n> Bed 4"); strings.TrimSpace(own) == "OK" {
		t.Error("a condition became an acceptance")
	}
}

func FuzzAnswer(f *testing.F) {
	for mail := range answers {
		f.Add(mail)
	}
	f.Fuzz(func(t *testing.T, text string) {
		// Nothing below a person's first paragraph can take it away.
		if own := withoutQuotation("No\n\n" + tidy(text)); start(own, 2) != "No" {
			t.Errorf("the answer is lost from %q", own)
		}
	})
}
