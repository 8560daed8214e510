package configs

import (
	"cmp"
	"os"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/store"
)

// place settles where the store is, and what this node is called.
func (l *loader) place(location, node string) {
	host, _ := os.Hostname()
	l.storeLocation, l.node = location, cmp.Or(node, host)
	switch {
	case store.IsPostgres(location):
	case strings.Contains(location, "://"):
		l.problem("store", `give a file's path, or a URL like "postgres://user@host/database"`)
	default:
		l.storeLocation = l.path(cmp.Or(location, "pagerbridge.db"))
	}
}

// pinned checks the node that a link or input is tied to.
func (l *loader) pinned(e entry, node string) {
	switch cluster := store.IsPostgres(l.storeLocation); {
	case cluster && node == "" && hasPort(e.table):
		l.problem(e.key+".node", "a serial port is on one machine: name its node, like node = %q", l.node)
	case cluster && node == "" && strings.HasPrefix(e.key, "input.") && e.table["address"] != nil && e.table["type"] != "imap":
		l.problem(e.key+".node", "only one node may dial the serial server: name it, like node = %q", l.node)
	case !cluster && node != "" && !strings.EqualFold(node, l.node):
		l.problem(e.key+".node", "this node is %q, and only a PostgreSQL store has others: remove the key", l.node)
	}
}

// hasPort reports whether a table, or one of its lines, names a serial port.
func hasPort(t map[string]any) bool {
	lines, _ := t["lines"].([]map[string]any) // as [[link.NAME.lines]] gives them
	inline, _ := t["lines"].([]any)
	for _, item := range inline {
		line, _ := item.(map[string]any)
		lines = append(lines, line)
	}
	return t["port"] != nil || slices.ContainsFunc(lines, hasPort)
}
