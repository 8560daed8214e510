package configs

import (
	"maps"
	"slices"
	"strings"
)

// checkPublicURLs objects to a link whose callbacks no input would take. The input
// may be another node's.
func (l *loader) checkPublicURLs(links, inputs table) {
	isOfType := func(raw any, kind string) bool {
		t, _ := raw.(map[string]any)
		name, _ := t["type"].(string)
		return strings.EqualFold(name, kind)
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(inputs)), func(input any) bool { return isOfType(input, "http") }) {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(links)) {
		t, _ := links[name].(map[string]any)
		if public, _ := t["public_url"].(string); public != "" && isOfType(t, "twilio") {
			l.problem("link."+name+".public_url", `no input takes the callbacks: add one with type = "http", or remove this to poll instead`)
		}
	}
}
