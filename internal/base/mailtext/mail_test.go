package mailtext

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const limit = 4096

func page(raw string) string { return Read([]byte(raw)).Page(nil, limit) }

func load(tb testing.TB, path string) []byte {
	raw, err := os.ReadFile(path)
	testenv.NoError(tb, err)
	return raw
}

func TestSamples(t *testing.T) {
	// A long text is known by its two ends, on either side of "…".
	want := map[string]struct {
		text string
		kind Kind
	}{
		"01": {"[Synology NAS] Test Message from Litts_NAS\nCongratulations!…administrator.)\n\nFrom Synology_NAS", Personal},
		"03": {"TrueNAS truenas.local: TrueNAS Test Message hostname: truenas.local\nThis is a test message from TrueNAS CORE.", Personal},
		"04": {"Test test. Hi. Waving. m\n…Bell Mobilité.\n" + strings.Repeat("-", 64), Personal},
		"06": {"Formação FrenetikPolis: Mega Campanha Final Verão | Cursos de Setembro\nTEST", Personal},
		"07": {"test\n스티해", Personal},
		"09": {"Testing outlook\nHello\nThis is an outlook test\n\nSo there.\n\nMe.", Personal},
		"10": {"REDACTED", Personal},
		"12": {"this message JUST contains an attachment", Personal},
		"14": {"Filth\nSome text\n\n--\nThis Orange…uk/mms", Personal},
		"15": {"Test\nHello\n\nFrom: …abdf06406>", Personal},
		"17": {"Re: Test\nHello\n\nSent from my iPhone…wrote:\n\n> Hi", Personal},
		"19": {"Re: Test\nOn 04/02/2012…> Hi\nHello", Personal},
		"20": {"Away until May 5\nI am…Nyaan.", Robot},
		"22": {"Auto reply: Nyaan\nI'm only sleeping.", Robot},
		"23": {"Undelivered Mail Returned to Sender\n…No such user\n\n" + forwardedLine, Bounce},
	}
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "samples", "mail"), "*.eml"))
	testenv.NoError(t, err)
	testenv.Equal(t, "samples", len(paths), len(want))
	for _, path := range paths {
		name, mail := filepath.Base(path), Read(load(t, path))
		got, expected := mail.Page(nil, limit), want[name[:2]]
		start, end, long := strings.Cut(expected.text, "…")
		if !long || !strings.HasPrefix(got, start) || !strings.HasSuffix(got, end) {
			testenv.Equal(t, name, got, expected.text)
		}
		testenv.Equal(t, name, mail.Kind(nil, "lee@ward.example"), expected.kind)
	}
}

func multipart(subtype string, parts ...string) string {
	return "Content-Type: multipart/" + subtype + "; boundary=" + subtype + "\n\n--" + subtype + "\n" +
		strings.Join(parts, "\n--"+subtype+"\n") + "\n--" + subtype + "--\n"
}

func TestPage(t *testing.T) {
	const (
		html   = "Content-Type: text/html\n\n"
		base64 = "Content-Transfer-Encoding: base64\n\n"
		quoted = "Content-Transfer-Encoding: Quoted-Printable\n\n"
		file   = "Content-Disposition: attachment\n\n"
	)
	labelled := func(charset string) string { return "Content-Type: text/plain; charset=" + charset + "\n\n" }
	for name, test := range map[string][2]string{
		"M1 table":              {html + "<title>x</title><style>p{}</style><table><tr><td>Bed</td><td>4&nbsp;&amp;<tr><td>BP <90", "Bed 4 &\nBP <90"},
		"M1 nested twice":       {multipart("mixed", multipart("related", html+"<b>Ro</b>om")), "Room"},
		"M1 blank plain":        {multipart("alternative", "\n \n", html+"Room"), "Room"},
		"M1 meaning in markup":  {html + "10<sup>3</sup> <s>5</s> 2 mg<img alt=High>", "10^3 [struck out: 5] 2 mg High"},
		"M1 open comment":       {html + "Room <!-- 412", Damaged + "Room"},
		"M1 open tag":           {html + "SpO2 <low 80", Damaged + "SpO2"},
		"M1 meta charset":       {html + "<meta charset=koi8-r>\xc4\xc1", "да"},
		"M2 unpadded":           {base64 + "Um9vbSA0MTI", "Room 412"},
		"M2 two blocks":         {base64 + "Um9vbQ==\nIDQxMg==\n", "Room 412"},
		"M2 footer":             {base64 + "Um9vbSA0MTI=\n\nSent by a list.", Damaged + "Room 412"},
		"M2 corrupt":            {base64 + "Um9vbSA0\nM!TI=", Damaged + "Room 4"},
		"M2 sound alternative":  {multipart("alternative", base64+"Um9vbSA0\n!", html+"Room 412"), "Room 412"},
		"M2 quoted-printable":   {quoted + "Ro=\nom\x1b412 a=b 5=C2=B0", "Room 412 a=b 5°"},
		"M2 odd encoding name":  {"Content-Transfer-Encoding: 7-bit\n\nRoom", "Room"},
		"M2 unknown encoding":   {"Content-Transfer-Encoding: rot13\n\nEbbz", Damaged + "Ebbz"},
		"M3 no headers":         {"UPS on battery", "UPS on battery"},
		"M3 looks like headers": {"ALARM: zone 3\n", "ALARM: zone 3"},
		"M3 just text":          {"Content-Type: text\n\nRoom", "Room"},
		"M3 broken parameter":   {"Content-Type: TEXT/PLAIN; charset\n\nRoom", "Room"},
		"M4 no semicolon":       {"Content-Type: text/plain charset=koi8-r\n\n\xc4\xc1", "да"},
		"M4 not ASCII":          {labelled("us-ascii") + "39\xb0", "39°"},
		"M4 not Latin-1":        {labelled("iso-8859-1") + "it\x92s", "it’s"},
		"M4 UTF-7":              {labelled("utf-7") + "39+ALA-C +-1", "39°C +1"},
		"M4 UTF-16":             {base64 + "//5PAEsA", "OK"},
		"M4 unknown":            {labelled("martian") + "39\xb0", Damaged + "39°"},
		"M4 split character":    {"Subject: a =?utf-8?q?5=C2?=\n =?UTF-8?B?sEM?= b\n\n", "a 5°C b"},
		"M4 controls":           {"Subject: =?x?q?a=0D=0Ab=03c?=\n\nd\x00e", "a b c\nd e"},
		"M5 subject only":       {"Subject: Fan failed\n", "Fan failed"},
		"M5 text attached":      {multipart("mixed", "", file+"Room"), "Room"},
		"M5 log attached":       {multipart("mixed", "\nRoom", file+"log"), "Room"},
		"M6 never closed":       {"Content-Type: multipart/mixed; boundary=b\n\n--b\n\nRoom 412", "Room 412"},
		"M6 never opened":       {"Content-Type: multipart/mixed; boundary=b\n\nRoom 412", "Room 412"},
		"M7 no blank line":      {"Subject: UPS\nALARM: zone 3\non battery", "UPS\nALARM: zone 3\non battery"},
		"M7 damaged part":       {multipart("mixed", "Content-Type: text/plain\nRoom 412", "Bed 4"), "Room 412\n\nBed 4"},
		"M20 nothing stripped":  {"Subject: HR\n\nFrom: ICU\nTo: 4W\n> 140 bpm\n--\n-----\nnow", "HR\nFrom: ICU\nTo: 4W\n> 140 bpm\n--\n-----\nnow"},
		"M20 without headers":   {"From: ICU\n> 140 bpm", "From: ICU\n> 140 bpm"},
		"M21 some people":       {"Some people who received this message don't often get email from a@b. Learn why this is important<https://aka.ms/LearnAboutSenderIdentification>\nRoom", "Room"},
		"odd header name":       {"Subject: UPS\nX-Script/function: a\n$Ref#1: b\n" + base64 + "Um9vbQ==", "UPS\nRoom"},
		"odd header first":      {"X-Script/function:a\nSubject: UPS\n\nRoom", "UPS\nRoom"},
		"badly folded header":   {"Subject: UPS\nReceived: from a\nby b\n" + base64 + "Um9vbQ==", "UPS\nRoom"},
		"a time is no header":   {"Subject: UPS\n10:45 on battery\n\nRoom", "UPS\n10:45 on battery\n\nRoom"},
		"a label is no header":  {"Subject: ICU\nSpO2/HR-min: 80/40", "ICU\nSpO2/HR-min: 80/40"},
		"forwarded global":      {multipart("mixed", "Content-Type: message/global\n\nSubject: Feu é\n\n4W"), forwardedLine + "\nFeu é\n4W"},
		"digest":                {multipart("digest", "\nSubject: Fire\nX-Mailer: x\n\n4W"), forwardedLine + "\nFire\n4W"},
		"unlabelled HTML":       {"Subject: UPS\n\n<html><body><p>Room</p><o:p></o:p>", "UPS\nRoom"},
		"unlabelled fragment":   {"Subject: UPS\n\n<b>Room</b><br>412", "UPS\nRoom\n412"},
		"mislabelled HTML":      {labelled("utf-8") + "<!DOCTYPE html><p>Room", "Room"},
		"brackets are no HTML":  {"Subject: UPS\n\n<eth0> down<br>", "UPS\n<eth0> down<br>"},
		"foreign placeholder":   {multipart("alternative", "\nDiese Nachricht ist im HTML-Format.", html+"Room 412"), "Room 412"},
		"link as placeholder":   {multipart("alternative", "\nView it in your browser: https://a.example/1", html+"<p>View it in your browser<p>Room 412"), "View it in your browser\nRoom 412"},
		"alarm about a page":    {multipart("alternative", "\nNo /index.html on web", html+"Acme"), "No /index.html on web\nAcme"},
		"alarm about a browser": {multipart("alternative", "\nBrowser check failed", html+"Acme"), "Browser check failed\nAcme"},
		"unknown placeholder":   {multipart("alternative", "\nAlarm", html+"<p>Alarm<p>Room 412"), "Alarm\nRoom 412"},
		"alarm in the plain":    {multipart("alternative", "\nRoom 412", html+"See the picture"), "Room 412\nSee the picture"},
		"plain says the same":   {multipart("alternative", "\n* HTML server down\n* Room 412", html+"<li>HTML server down<li>Room 412"), "* HTML server down\n* Room 412"},
		"plain lacks a footer":  {multipart("alternative", "\nFire in room 412", html+"<p>Fire in room 412<p>Unsubscribe"), "Fire in room 412"},
		"placeholder, related":  {multipart("alternative", "\nUse an HTML viewer", multipart("related", html+"Room 412")), "Room 412"},
		"invisible padding":     {html + "Ro&shy;om" + strings.Repeat("&#847;&zwnj;&nbsp;", 99) + "<p>4&zwnj;12", "Room\n412"},
		"invisible plain":       {multipart("alternative", "\n\u200c\u034f", html+"Room"), "Room"},
		"colour codes":          {"\x1b[1;32mRoom\x1b[0m", "Room"},
		"all in UTF-16":         {"\xff\xfeO\x00K\x00", "OK"},
		"flowed":                {"Content-Type: text/plain; format=flowed; delsp=yes\n\nRo \nom\n412", "Room\n412"},
		"subject repeated":      {"Subject: Room 4\n\nRoom 4\nnow", "Room 4\nnow"},
		"subject only similar":  {"Subject: Room 4\n\nRoom 412", "Room 4\nRoom 412"},
		"forwarded":             {multipart("mixed", "\nSee", "Content-Type: message/rfc822\n\nSubject: Fire\n\n4W"), "See\n\n" + forwardedLine + "\nFire\n4W"},
		"encrypted":             {"Subject: Lab\n" + multipart("encrypted", "\nx"), Damaged + "Lab"},
		"too deep":              {multipart("mixed", "\nRoom", strings.Repeat("Content-Type: message/rfc822\n\n", 20)), Damaged + "Room" + "\n" + strings.Repeat("\n"+forwardedLine+"\n", 15) + "\n" + forwardedLine},
		"too many parts":        {multipart("mixed", append([]string{"\nRoom"}, make([]string, maxParts)...)...), Damaged + "Room"},
		"too much text":         {"Room" + strings.Repeat(" ", maxTextBytes) + "412", Damaged + "Room"},
	} {
		t.Run(name, func(t *testing.T) { testenv.Equal(t, "page", page(test[0]), test[1]) })
	}
}

func TestAlarmHoweverItIsSaved(t *testing.T) {
	raw := string(load(t, filepath.Join(testenv.Root(t), "testdata", "mail", "alarm.eml")))
	for _, variant := range []string{raw, utf8Mark + raw, strings.ReplaceAll(raw, "\n", "\r"), strings.ReplaceAll(raw, "\n", "\r\r\n")} {
		testenv.Equal(t, "page", page(variant), "Température 4W\nBed 12: 39.5 °C\nCall Dr Müller")
	}
}

func TestDate(t *testing.T) {
	for date, want := range map[string]time.Time{
		"Sun, 20 Dec 2026 08:00:00 +0100 (CET)": time.Date(2026, 12, 20, 7, 0, 0, 0, time.UTC),
		"1 Jan 9999 00:00 +0000":                {}, "Sunday": {}, "": {},
	} {
		testenv.Equal(t, date, Read([]byte("Subject: x\nDate: "+date+"\n\n")).Date(), want)
	}
}

func TestPriority(t *testing.T) {
	for header, want := range map[string]Priority{
		"X-Priority: 3": Normal, "X-Priority: 5 (Lowest)": Low,
		"Priority: urgent": High, "X-Priority: 4\nImportance: High": High,
	} {
		testenv.Equal(t, header, Read([]byte("Subject: x\n"+header+"\n\n")).Priority(), want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(load(f, filepath.Join(testenv.Root(f), "testdata", "mail", "alarm.eml")))
	f.Add([]byte("Subject: =?utf-7?b?K0FMQS0?=\nContent-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n<pre>=41<blockquote>b"))
	f.Add([]byte("Content-Type: text/plain; format=flowed\n\nYes \nOn 1 May 2026 a@b wrote:\n> x"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		mail := Read(raw)
		for _, text := range []string{mail.Page(nil, 200), mail.Answer(nil, 200), Shorten(mail.ID(), 200)} {
			control := strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && unicode.IsControl(r) })
			if control || !utf8.ValidString(text) || len(text) > 200 {
				t.Errorf("%q is not fit for a page", text)
			}
		}
	})
}
