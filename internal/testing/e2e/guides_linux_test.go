package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// sequels names the guides that go on with the bridge of another.
var sequels = map[string]string{"first-page.md": "missing-page.md"}

// TestEachGuideEndsInAPage reads the guides themselves. docs/contributing.md says how they are read.
func TestEachGuideEndsInAPage(t *testing.T) {
	t.Parallel()
	folder := filepath.Join(testenv.Root(t), "docs", "guides")
	guides, err := os.ReadDir(folder)
	testenv.NoError(t, err)
	for _, guide := range guides {
		if slices.Contains(slices.Collect(maps.Values(sequels)), guide.Name()) {
			continue
		}
		t.Run(guide.Name(), func(t *testing.T) {
			t.Parallel()
			r := &reader{site: newSite(t), shown: map[string]int{}}
			for name := guide.Name(); name != ""; name = sequels[name] {
				r.follow(filepath.Join(folder, name))
			}
			r.bridge.terminate()
		})
	}
}

// A reader follows guides to the letter.
type reader struct {
	*site
	// shown counts how often the guides have said that a device shows a text.
	shown map[string]int
}

var (
	fenced      = regexp.MustCompile("(?ms)^( *)```(\\w*)\n(.*?)^ *```\n")
	instruction = regexp.MustCompile("\\b(Save|Add|Change) [^`]*`(\\w+\\.\\w+)`")
	deviceShows = regexp.MustCompile(`(\d{7,}),? shows`)
	// varying is what differs from run to run: dates, times and tracking numbers.
	varying = regexp.MustCompile(`\b20\d\d-\d\d(-\d\d \d\d:\d\d:\d\d)?\b|\b00000\w{11}\b`)
	// looking is a command that changes nothing, and so may be repeated until the bridge has caught up.
	looking = regexp.MustCompile(`^pagerbridge (report|queue (list|show|refused|links|alarms))\b`)
)

func (r *reader) follow(path string) {
	content, err := os.ReadFile(path)
	testenv.NoError(r.t, err)
	guide, pages := string(content), 0
	for block := fenced.FindStringSubmatch(guide); block != nil; block = fenced.FindStringSubmatch(guide) {
		var prose string
		prose, guide, _ = strings.Cut(guide, block[0])
		r.act(squeeze(prose))
		prose = strings.TrimSpace(prose)
		lead := squeeze(prose[strings.LastIndex(prose, "\n\n")+1:])
		body := strings.ReplaceAll("\n"+block[3], "\n"+block[1], "\n")[1:]
		switch language := block[2]; language {
		case "toml":
			r.edit(lead, body)
		case "yaml":
			r.postAsAlertmanager(body)
		case "console":
			for _, step := range strings.Split("\n"+strings.ReplaceAll(body, "\n> ", "\r"), "\n$ ")[1:] {
				line, output, _ := strings.Cut(step, "\n")
				r.run(strings.ReplaceAll(line, "\r", "\n"), output)
			}
		case "powershell":
			r.runAsOnWindows(body)
		case "text":
			r.expectPage(lead, strings.TrimSpace(body))
			pages++
		default:
			r.t.Fatalf("%s has a block in %q, which nothing would check", path, language)
		}
	}
	if pages == 0 {
		r.t.Errorf("no device shows a page in %s", path)
	}
}

func squeeze(text string) string { return strings.Join(strings.Fields(text), " ") }

// act does what the prose has people and devices do.
func (r *reader) act(prose string) {
	page := func(recipient string, status int) {
		command(r.t, status, "send", "--url", r.bridge.url(), recipient, "Bed 4 needs you")
	}
	for phrase, do := range map[string]func(m []string){
		`Press the call button in room (\d+)`:       func(m []string) { r.pressButton("CALL Room " + m[1]) },
		`Press Cancel in room (\d+)`:                func(m []string) { r.pressButton("CANCEL Room " + m[1]) },
		"Reply `(.+?)` from (\\d+)":                 func(m []string) { r.reply(m[2], m[1]) },
		`Switch the serial server off`:              func([]string) { r.terminal.SwitchOff() },
		`server on,|terminal has power again`:       func([]string) { r.terminal.SwitchOn() },
		`lost its power, .*? has since paged (\d+)`: func(m []string) { r.terminal.SwitchOff(); page(m[1], 0) },
		`has paged (\d+), which lacks a digit`:      func(m []string) { page(m[1], 1) },
		`has paged (\S+), whose pager ID was mistyped as (\d+)`: func(m []string) {
			r.provision(m[1], "terminal:"+m[2])
			page(m[1], 0)
		},
	} {
		if m := regexp.MustCompile(phrase).FindStringSubmatch(prose); m != nil {
			do(m)
		}
	}
}

// edit saves, adds to or changes the configuration, as the sentence before the block says.
func (r *reader) edit(lead, body string) {
	m := instruction.FindStringSubmatch(strings.Replace(lead, "save this", "Save this", 1))
	if m == nil || m[2] != configName {
		r.t.Fatalf("%q does not say what to do with %s", lead, configName)
	}
	switch m[1] {
	case "Save":
		r.config = body
	case "Add":
		r.config += "\n" + body
	case "Change":
		header, _, _ := strings.Cut(body, "\n")
		table := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(header) + `\n(.+\n)+`)
		testenv.Equal(r.t, "tables named "+header, len(table.FindAllString(r.config, -1)), 1)
		r.config = table.ReplaceAllLiteralString(r.config, body)
	}
}

// run runs a command, which must succeed and print the given lines.
func (r *reader) run(line, want string) {
	if line == "pagerbridge serve" {
		r.restart()
		return
	}
	if strings.HasPrefix(line, "curl ") {
		testenv.Program(r.t, "curl", "curl")
	}
	if r.config != "" {
		r.saveConfig()
	}
	again := time.NewTicker(400 * time.Millisecond)
	defer again.Stop()
	for began := time.Now(); ; <-again.C {
		cmd := exec.CommandContext(r.t.Context(), "sh", "-c", r.localURLs(line))
		cmd.Dir, cmd.Env = r.dir, []string{"PATH=" + r.dir + ":" + os.Getenv("PATH")}
		var complaints strings.Builder
		cmd.Stderr = &complaints
		output, err := cmd.Output()
		if err == nil && prints(string(output), r.standIns.Replace(want)) {
			break
		}
		if !looking.MatchString(line) || time.Since(began) > time.Minute {
			r.t.Fatalf("$ %s\n%s%s(error: %v)\nThe guide has:\n%s", line, output, &complaints, err, want)
		}
	}
	if line == "pagerbridge init" {
		starter, err := os.ReadFile(filepath.Join(r.dir, configName))
		testenv.NoError(r.t, err)
		r.config = string(starter)
	}
}

// prints reports whether the output has the wanted lines in order. In those, "..." stands for anything.
func prints(output, want string) bool {
	steady := func(line string) string { return varying.ReplaceAllString(squeeze(line), "_") }
	var got, pattern strings.Builder
	for line := range strings.Lines(output) {
		got.WriteString(steady(line) + "\n")
	}
	for line := range strings.Lines(want) {
		pattern.WriteString(`^` + strings.ReplaceAll(regexp.QuoteMeta(steady(line)), `\.\.\.`, `.*`) + `\n(?s:.*)`)
	}
	return regexp.MustCompile("(?m)" + pattern.String()).MatchString(got.String())
}

// runAsOnWindows runs the bridge's own commands, with serve in place of the service. .ci/wine tries that.
func (r *reader) runAsOnWindows(script string) {
	for line := range strings.SplitSeq(script, "\n") {
		switch {
		case line == "pagerbridge service start":
			r.restart()
		case strings.HasPrefix(line, "pagerbridge ") && !strings.HasPrefix(line, "pagerbridge service "):
			r.run(line, "")
		}
	}
}

// postAsAlertmanager proves the URL and login of an Alertmanager configuration, with an alert that is over.
func (r *reader) postAsAlertmanager(config string) {
	m := regexp.MustCompile(`(?s)url: http://(\S+).*username: (\S+), password: (\S+)}`).FindStringSubmatch(r.localURLs(config))
	if m == nil {
		r.t.Fatalf("no URL and login in:\n%s", config)
	}
	over := json.RawMessage(`{"alerts": [{"status": "resolved", "labels": {"alertname": "Over"}}]}`)
	testenv.NoError(r.t, postJSON(r.t.Context(), "http://"+m[2]+":"+m[3]+"@"+m[1], over, http.StatusOK))
}

func (r *reader) expectPage(lead, text string) {
	m := deviceShows.FindStringSubmatch(lead)
	if m == nil {
		r.t.Fatalf("%q names no device that shows %q", lead, text)
	}
	page := m[1] + ": " + text
	r.shown[page]++
	defer func() {
		if r.t.Failed() {
			r.t.Logf("the devices show %q", r.pages())
		}
	}()
	testenv.Eventually(r.t, page, func() bool {
		return len(slices.DeleteFunc(r.pages(), func(other string) bool { return other != page })) == r.shown[page]
	})
	r.awaitSent(m[1])
}
