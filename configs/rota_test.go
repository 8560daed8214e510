package configs

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/walltime"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// readRota returns the shifts, in UTC, and then the problems, a line each.
func readRota(tb testing.TB, content string, order walltime.Order) string {
	zone, err := time.LoadLocation("America/New_York")
	testenv.NoError(tb, err)
	r := rota{sheet: sheet{file: "rota.csv"}, zone: zone, order: order}
	var lines []string
	for _, shift := range r.read([]byte(content)) {
		lines = append(lines, fmt.Sprint(shift.Who, " ", shift.Start.UTC().Format("Jan 2 15:04"), " ", shift.End.Sub(shift.Start)))
	}
	return strings.Join(append(lines, r.problems...), "\n")
}

func TestRotaAsSpreadsheetsSaveIt(t *testing.T) {
	const want = "zoë Jan 12 12:00 12h0m0s\n007 Jan 13 00:00 12h0m0s"
	const plain = "who,start,end\nzoë,2027-01-12 07:00,2027-01-12 19:00\n007,2027-01-12 19:00,2027-01-13 07:00\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	testenv.NoError(t, err)
	for form, content := range map[string]string{
		"plain": plain, "UTF-16 with tabs": utf16,
		"American":     "\uFEFFWho,Start,End,\r\nzoë,1/12/2027 7:00 AM,1/12/2027 7:00 PM,\r\n,,,\r\n007,1/12/2027 7:00 PM,1/13/2027 7:00 AM,\r\n",
		"British":      "January rota\n\nEnd,Notes,On call,Start\n12/01/27 19:00,\"a, b\",zoë,12/01/27 07:00\n13/01/27 07:00,,\"=\"\"007\"\"\",12/01/27 19:00",
		"German":       "sep=;\rwho;start;end\rzo\xeb;12.01.2027 07:00:00;12.01.2027 19:00:00\r007;12.01.2027 19:00;13.01.2027 07:00\r",
		"a date apart": "Date,Name,From,To\nTue 12 Jan 2027,zoë,0700,1900\nTue 12 Jan 2027,007,7pm,7am\n",
		"four columns": "Who,Start date,Start time,End date,End time\nzoë,2027-01-12,07:00,2027-01-12,19:00\n007,2027-01-12,19:00,2027-01-13,07:00\n",
	} {
		testenv.Equal(t, form, readRota(t, content, walltime.Unsaid), want)
	}
}

func TestRotaRows(t *testing.T) {
	for rows, want := range map[string]string{
		"a,2027-03-13 19:00,2027-03-14 07:00":                        "a Mar 14 00:00 11h0m0s",
		"a,2027-11-06 19:00,07:00":                                   "a Nov 6 23:00 13h0m0s",
		"a,2027-11-07,2027-11-07":                                    "a Nov 7 04:00 25h0m0s",
		"a,2027-01-12 08:00,08:00":                                   "a Jan 12 13:00 24h0m0s",
		"a,2027-01-12 16:00,2027-01-13":                              "a Jan 12 21:00 8h0m0s",
		"a,2027-01-04,2027-01-11\nb,2027-01-11,2027-01-18":           "a Jan 4 05:00 168h0m0s\nb Jan 11 05:00 168h0m0s",
		"a,2027-01-04,2027-01-10\nb,2027-01-11,2027-01-17":           `line 2: end: "2027-01-10": a date alone is ambiguous`,
		"a,2027-01-04,2027-01-04\nb,2027-01-05,2027-01-06":           `line 3: end: "2027-01-06": a date alone is ambiguous`,
		"\na,03/04/2027 07:00,19:00":                                 `line 3: start: "03/04/2027 07:00": the date is ambiguous, and may be 3 April or 4 March: write it year first, or set date_order`,
		"a,13/4/27 7:00,9:00\na,4/14/27 7:00,9:00\na,4/5/27 7am,9am": "line 4: start: \"4/5/27 7am\": the date is ambiguous",
		"a,2027-11-06 19:00,2027-11-07 01:30":                        "line 2: end: \"2027-11-07 01:30\": the time is ambiguous",
		"a,2027-03-14 02:30,07:00":                                   "line 2: start: \"2027-03-14 02:30\": there is no 02:30",
		"a,2027-01-12 19:00,2027-01-12 07:00":                        "a night shift ends on the next day",
		"a,07:00,19:00":                                              "give the date too",
		",2027-01-12 07:00,19:00":                                    "line 2: who: the cell is empty",
		"a,2027-01-12 07:00":                                         "line 2: end: the cell is empty",
		"a,Jan 12, 2027 07:00,19:00":                                 "line 2: cell 4 has no heading",
		"1.2E+10,2027-01-12 07:00,19:00":                             "rounded",
	} {
		testenv.Contains(t, readRota(t, "who,start,end\n"+rows, walltime.Unsaid), want)
	}
	testenv.Equal(t, "day first", readRota(t, "who,start,end\na,03/04/2027 07:00,19:00", walltime.DayFirst), "a Apr 3 11:00 12h0m0s")
	testenv.Contains(t, readRota(t, "who,start,end\na,04/13/2027 07:00,19:00", walltime.DayFirst), "no such date")
}

func loadSchedule(t *testing.T, keys, rows string) (*Config, error) {
	dir := t.TempDir()
	text := "time_zone = 'America/New_York'\n[link.t]\ntype = 'tap'\naddress = '127.0.0.1:1'\n[[route]]\nmatch = '?'\nlinks = ['t']\n[schedule.icu]\nfile = 'rota.csv'\n" + keys
	testenv.NoError(t, os.WriteFile(filepath.Join(dir, "rota.csv"), []byte("who,start,end\n"+rows), 0o600))
	testenv.NoError(t, os.WriteFile(filepath.Join(dir, "p.toml"), []byte(text), 0o600))
	return Load(filepath.Join(dir, "p.toml"), slog.New(slog.DiscardHandler))
}

func TestWhoIsOnDutyAsTheClocksChange(t *testing.T) {
	config, err := loadSchedule(t, "fallback = '0'", "1,2099-03-07 19:00,07:00\n2,2099-03-08 07:00,19:00\n3,2099-10-31 19:00,07:00\n4,2099-11-01 06:00,19:00\n")
	testenv.NoError(t, err)
	for at, want := range map[string]string{
		"2099-03-07T23:59:59Z": "0", "2099-03-08T00:00:00Z": "1", "2099-03-08T10:59:59Z": "1", "2099-03-08T11:00:00Z": "2", "2099-03-08T23:00:00Z": "0",
		"2099-10-31T23:00:00Z": "3", "2099-11-01T05:30:00Z": "3", "2099-11-01T06:30:00Z": "3", "2099-11-01T11:59:59Z": "34", "2099-11-01T12:00:00Z": "4",
	} {
		due, _ := time.Parse(time.RFC3339, at)
		preview, err := config.Directory.Preview(bridge.Message{Recipient: "icu", NotBefore: due})
		testenv.NoError(t, err)
		var got string
		for _, member := range preview.Members {
			got += member.Name
		}
		testenv.Equal(t, at, got, want)
	}
}

func TestMistakesInASchedule(t *testing.T) {
	const past = "1,2001-01-01 07:00,19:00\n"
	for want, written := range map[string][2]string{
		"schedule.icu.fallback: name who":                       {"", past},
		`schedule.icu.file: rota.csv line 3: who: there is no `: {"fallback = '0'", past + "dr-who,2099-01-01 07:00,19:00"},
		"come back to it (icu > team > icu)":                    {"fallback = 'team'\n[group.team]\nmembers = ['icu']", past},
		`the same recipient as group "icu"`:                     {"fallback = '0'\n[group.icu]\nmembers = ['1']", past},
		"schedule.icu.date_order":                               {"fallback = '0'\ndate_order = 'ymd'", past},
	} {
		_, err := loadSchedule(t, written[0], written[1])
		testenv.Contains(t, fmt.Sprint(err), want)
	}
	// Somebody who has left must not keep the bridge from starting.
	config, err := loadSchedule(t, "fallback = '0'", "dr-who,2001-01-01 07:00,19:00\n")
	testenv.NoError(t, err)
	testenv.Contains(t, strings.Join(config.Warnings, "\n"), "rota.csv has no shift that is still to end")
}

func FuzzRota(f *testing.F) {
	f.Add("Date;Who;From;To\n1/13/27;a;7pm;07:00\n1/14/27;b;1/14/27;1/14/27")
	f.Fuzz(func(t *testing.T, content string) {
		r := rota{zone: time.UTC}
		for _, shift := range r.read([]byte(content)) {
			if shift.Who == "" || !shift.End.After(shift.Start) {
				t.Errorf("%+v", shift)
			}
		}
	})
}
