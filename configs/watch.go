package configs

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// Watch says whom the bridge tells of its own faults. The zero value tells nobody.
type Watch struct {
	To    string          `toml:"to"`
	After bridge.Duration `toml:"after"`
	// Ping is a secret since whoever knows it can say that all is well.
	Ping bridge.Secret `toml:"ping"`
	// Elsewhere names the node of each input that another node serves.
	Elsewhere map[string]string
}

// watch reads the table. The directory is nil if the file has mistakes in it.
func (l *loader) watch(t, inputs table, directory *bridge.Directory) (w Watch) {
	if t == nil {
		return w
	}
	l.table("watch", t, &w)
	if t["to"] == nil && t["ping"] == nil && t["ping_file"] == nil {
		l.problem("watch", `say whom to page, like to = "switchboard", or give a ping`)
	}
	if t["to"] != nil && directory != nil {
		if _, err := directory.Preview(bridge.Message{Recipient: w.To, Body: bridge.Body{Text: "pagerbridge"}}); err != nil {
			l.under("watch", []bridge.Problem{{Key: "to", Text: err.Error()}})
		}
	}
	if w.Ping != "" {
		if address, err := web.ParseURL(string(w.Ping)); err != nil {
			l.problem("watch.ping", "%v", err)
		} else if web.InClear(address) {
			l.warnings = append(l.warnings, "watch.ping is fetched without TLS, so others can read it and say that all is well: use https")
		}
	}
	w.Elsewhere = map[string]string{}
	for name, keys := range inputs {
		keys, _ := keys.(map[string]any)
		if node, _ := keys["node"].(string); node != "" && !strings.EqualFold(node, l.node) {
			w.Elsewhere[name] = node
		}
	}
	return w
}
