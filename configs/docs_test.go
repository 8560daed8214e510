package configs

import (
	"encoding"
	"log/slog"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp/link"
)

// keysOf lists the keys of some structs. Those of a table within are dotted.
func keysOf(structs ...any) []string {
	var keys []string
	for key, field := range fields(structs...) {
		inner := field.Type()
		for inner.Kind() == reflect.Pointer || inner.Kind() == reflect.Slice {
			inner = inner.Elem()
		}
		value := reflect.New(inner).Interface()
		if _, isText := value.(encoding.TextUnmarshaler); isText || inner.Kind() != reflect.Struct {
			keys = append(keys, key)
			continue
		}
		for _, sub := range keysOf(value) {
			keys = append(keys, key+"."+sub)
		}
	}
	return keys
}

// acceptedKeys returns the loader's keys, by the heading that they belong under.
func acceptedKeys() map[string][]string {
	keys := map[string][]string{
		"Top level":      keysOf(new(topLevel)),
		"Console":        keysOf(new(Console), new(Listener)),
		"Users":          keysOf(new(staff.User)),
		"Watch":          keysOf(new(Watch)),
		"Every input":    keysOf(new(Input), new(Listener)),
		"Every link":     keysOf(new(linkKeys)),
		"Accounts":       keysOf(new(accountKeys), new(link.PushConfig)),
		"Subscribers":    keysOf(new(subscriberKeys)),
		"Groups":         keysOf(new(groupKeys)),
		"Schedules":      keysOf(new(scheduleKeys)),
		"Routes":         keysOf(new(routeKeys)),
		"Rules":          keysOf(new(bridge.Rule)),
		"Redirect rules": keysOf(new(redirectKeys)),
	}
	for i, key := range keys["Top level"] {
		keys["Top level"][i], _, _ = strings.Cut(key, ".") // its tables have sections of their own
	}
	l := &loader{log: slog.New(slog.DiscardHandler), listening: map[string]string{}, fixed: map[string]any{}}
	for name, kind := range l.linkTypes() {
		own, _ := kind()
		keys["`"+name+"` link"] = keysOf(own)
	}
	for name, read := range l.inputTypes() {
		read(entry{key: name}, new(Input))
		settings := l.fixed[name].([]any)
		keys["`"+name+"` input"] = keysOf(settings[len(settings)-1])
	}
	return keys
}

// documentedKeys returns what the first column of each section's tables names.
func documentedKeys(t *testing.T) map[string][]string {
	page, err := os.ReadFile("../docs/configuration.md")
	testenv.NoError(t, err)
	keys, heading, code := map[string][]string{}, "", regexp.MustCompile("`([^`]+)`")
	for line := range strings.Lines(string(page)) {
		if strings.HasPrefix(line, "##") {
			heading = strings.Trim(line, "# \r\n")
		} else if strings.HasPrefix(line, "|") {
			for _, match := range code.FindAllStringSubmatch(strings.Split(line, "|")[1], -1) {
				keys[heading] = append(keys[heading], match[1])
			}
		}
	}
	return keys
}

func TestTheManualHasEveryKeyAndNoOther(t *testing.T) {
	accepted, documented := acceptedKeys(), documentedKeys(t)
	testenv.Equal(t, "sections", slices.Sorted(maps.Keys(documented)), slices.Sorted(maps.Keys(accepted)))
	for heading, keys := range accepted {
		for _, key := range keys {
			if !slices.Contains(documented[heading], key) {
				t.Errorf("docs/configuration.md lacks %s under %q", key, heading)
			}
		}
		for _, key := range documented[heading] {
			if !slices.Contains(keys, key) {
				t.Errorf("docs/configuration.md has %s under %q, which the loader refuses", key, heading)
			}
		}
	}
}
