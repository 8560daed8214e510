package configs

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const directorySamples = "../testdata/configs/directory/"

func readSheet(content string) ([]bridge.Subscriber, string) {
	s := staffSheet{sheet: sheet{file: "staff.csv"}}
	subscribers := s.read([]byte(content))
	return subscribers, strings.Join(s.problems, "\n")
}

func TestDirectoryAsSpreadsheetsSaveIt(t *testing.T) {
	want := []bridge.Subscriber{{
		Name:              "réanimation",
		Devices:           []bridge.Device{{Link: "terminal", Address: "0051001"}, {Link: "sms", Address: "+1 202 555 0123"}},
		AuthorizationCode: "0042",
		Escalate:          &bridge.Escalation{After: 5 * time.Minute, To: "007"},
		Location:          &bridge.Location{Latitude: new(38.9), Longitude: new(-77.05), Room: "4E12"},
	}, {
		Name: "007", Devices: []bridge.Device{{Link: "terminal", Address: "5551002"}},
	}}
	for file, lines := range map[string][]int{"plain.csv": {2, 3}, "european.csv": {5, 8}, "tabs.txt": {2, 4}} {
		content, err := os.ReadFile(directorySamples + file)
		testenv.NoError(t, err)
		text := string(content)
		utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		testenv.NoError(t, err)
		ansi, err := charmap.Windows1252.NewEncoder().String(text)
		testenv.NoError(t, err)
		for i, line := range lines {
			want[i].Source = fmt.Sprint("staff.csv line ", line)
		}
		for form, saved := range map[string]string{
			"as is": text, "BOM": "\uFEFF" + text, "UTF-16": utf16, "Windows-1252": ansi,
			"CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"),
		} {
			got, problems := readSheet(saved)
			testenv.Equal(t, file+" "+form+" problems", problems, "")
			testenv.Equal(t, file+" "+form, got, want)
		}
	}
}

func TestDirectoryDevices(t *testing.T) {
	want := []bridge.Device{{Link: "sms", Address: "(202) 555 0123"}, {Link: "next", Address: "a@b.example:8080"}}
	for _, cell := range []string{
		"sms:(202) 555 0123 next:a@b.example:8080",
		"sms: (202) 555 0123,next : a@b.example:8080;",
		"sms:\u202A(202)\u00A0555 0123\u202C\n\nnext:a@b.example:8080",
	} {
		var got bridge.Subscriber
		testenv.NoError(t, setDevices(&got, cell))
		testenv.Equal(t, cell, got.Devices, want)
	}
}

func TestDirectoryHeadings(t *testing.T) {
	for heading, meant := range map[string]string{
		"Authorisation Code": "authorization_code", "autorization_cod": "authorization_code", "Auth. code": "authorization_code",
		"Authorization": "authorization_code", "Escalation time": "escalate_after", "Escalation": "escalate_to",
		"location.lattitude": "latitude", "Biulding": "building", "location_tokn": "location_token",
		"Department": "", "Notes": "", "Role": "", "County": "", "Date": "", "Names": "", "Author": "", "Location": "",
		"Location name": "", "Phone": "", "Authorized by": "", "AuthorizationCode": "",
	} {
		_, problems := readSheet("name,devices," + heading + "\n")
		if meant == "" {
			testenv.Equal(t, heading, problems, "")
		} else {
			testenv.Contains(t, problems, "staff.csv line 1: column", "did you mean "+meant+"?")
		}
	}
}

func TestDirectoryWithoutAUsableHeader(t *testing.T) {
	for content, want := range map[string]string{
		"":                                    "staff.csv line 1: there is no header",
		"icu,terminal:1\n":                    "staff.csv line 1: there is no header",
		"\nname,devices,room,location.room\n": "staff.csv line 2: there are two columns for room",
		"PK\x03\x04":                          "staff.csv: this is a workbook",
	} {
		_, problems := readSheet(content)
		testenv.Contains(t, problems, want)
	}
}

func TestDirectoryNamesEveryBadRow(t *testing.T) {
	var l loader
	good := l.directory(directorySamples + "bad.csv")
	testenv.Equal(t, "good rows", len(good), 1)
	var got strings.Builder
	for _, problem := range l.problems {
		fmt.Fprintln(&got, problem)
	}
	want, err := os.ReadFile(directorySamples + "bad.problems")
	testenv.NoError(t, err)
	testenv.Equal(t, "problems", got.String(), string(want))
}

func TestDirectoryProblemsAreCapped(t *testing.T) {
	path := filepath.Join(t.TempDir(), "staff.csv")
	testenv.NoError(t, os.WriteFile(path, []byte("name,devices\n"+strings.Repeat("icu,1001\n", 100)), 0o600))
	var l loader
	l.directory(path)
	testenv.Equal(t, "the rest", l.problems[maxSheetProblems:], []bridge.Problem{{Key: "directory", Text: "staff.csv: 60 more problems are not listed"}})
}

func FuzzDirectory(f *testing.F) {
	for _, file := range []string{"plain.csv", "european.csv", "tabs.txt", "bad.csv"} {
		content, err := os.ReadFile(directorySamples + file)
		testenv.NoError(f, err)
		f.Add(string(content))
	}
	f.Fuzz(func(t *testing.T, content string) {
		subscribers, _ := readSheet(content)
		for _, s := range subscribers {
			if s.Name == "" || len(s.Devices) == 0 || scientific.MatchString(string(s.AuthorizationCode)) {
				t.Fatalf("a bad row passed: %+v", s)
			}
		}
	})
}

func BenchmarkLoadDirectory(b *testing.B) {
	var rows strings.Builder
	rows.WriteString("Name,Devices,Authorization code,Building,Department\n")
	for i := range 100_000 {
		fmt.Fprintf(&rows, "staff%d,terminal:%07d terminal:9%06d,%04d,North,Cardiology\n", i, i, i, i%10_000)
	}
	dir := b.TempDir()
	const settings = "directory = 'staff.csv'\n[link.terminal]\ntype = 'tap'\naddress = '127.0.0.1:4001'\n"
	testenv.NoError(b, os.WriteFile(filepath.Join(dir, "staff.csv"), []byte(rows.String()), 0o600))
	testenv.NoError(b, os.WriteFile(filepath.Join(dir, "bridge.toml"), []byte(settings), 0o600))
	for b.Loop() {
		config, err := Load(filepath.Join(dir, "bridge.toml"), slog.New(slog.DiscardHandler))
		testenv.NoError(b, err)
		_, err = config.Directory.Profile(bridge.Submission{Message: bridge.Message{Recipient: "staff99999"}, AuthorizationCode: "9999"})
		testenv.NoError(b, err)
	}
}
