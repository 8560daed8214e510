// Package configs reads and checks pagerbridge's TOML file, and builds the
// links and inputs that it describes. The folder also holds example files.
package configs

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/textfile"
	"github.com/pagerbridge/pagerbridge/internal/core/answer"
)

// maxFileSize bounds the configuration file and the subscriber directory.
const maxFileSize = 64 << 20

// Config is a configuration file that has passed every check.
type Config struct {
	// Store is the path of an SQLite file, or a PostgreSQL URL that may hold a password.
	Store string
	// Node is this process's name.
	Node string
	// TimeZone is that of the console, schedules and reports.
	TimeZone  *time.Location
	Directory *bridge.Directory
	Inputs    []Input
	// Webhooks are the accounts whose Push is a webhook.
	Webhooks []bridge.Account
	// Console is nil if there is none.
	Console *Console
	Watch   Watch
	// AuditRetention is how long an entry of the audit log is kept.
	AuditRetention time.Duration
	Counts         Counts
	// Warnings say what the file allows, but its writer is unlikely to mean.
	Warnings []string

	path string
	// rows counts the subscribers of the directory file.
	rows int
	// fixed holds, by key, the settings that only a restart can change.
	fixed map[string]any
}

// Counts says how many of each a file has, with its subscriber directory.
type Counts struct {
	Accounts, Subscribers, Groups, Routes int
}

// Error lists everything that is wrong with a file.
type Error struct {
	File     string
	Problems []bridge.Problem
}

func (e *Error) Error() string {
	const most = 200 // one mistake in a directory can be on every row
	var lines []string
	for _, problem := range e.Problems[:min(len(e.Problems), most)] {
		lines = append(lines, e.File+": "+problem.String())
	}
	if len(e.Problems) > most {
		lines = append(lines, fmt.Sprintf("%s: and %d more", e.File, len(e.Problems)-most))
	}
	return strings.Join(lines, "\n")
}

// topLevel is the file's own keys. Tables of named things are decoded one by one.
type topLevel struct {
	Domain        string          `toml:"domain"`
	Store         string          `toml:"store"`
	Node          string          `toml:"node"`
	ExpireAfter   bridge.Duration `toml:"expire_after"`
	RepeatWindow  bridge.Duration `toml:"repeat_window"`
	Retention     bridge.Duration `toml:"retention"`
	FailoverAfter bridge.Duration `toml:"failover_after"`
	ConfirmAfter  durationOrOff   `toml:"confirm_after"`
	Acceptances   []string        `toml:"acceptances"`
	Refusals      []string        `toml:"refusals"`
	Directory     string          `toml:"directory"`
	TimeZone      timeZone        `toml:"time_zone"`

	AuditRetention bridge.Duration `toml:"audit_retention"`

	Inputs      table         `toml:"input"`
	Links       table         `toml:"link"`
	Accounts    table         `toml:"account"`
	Subscribers table         `toml:"subscriber"`
	Groups      table         `toml:"group"`
	Schedules   table         `toml:"schedule"`
	Routes      []routeKeys   `toml:"route"`
	Rules       []bridge.Rule `toml:"rule"`
	Redirect    redirectKeys  `toml:"redirect"`
	Console     table         `toml:"console"`
	Users       table         `toml:"user"`
	Watch       table         `toml:"watch"`
}

// A loader turns one file into a Config.
type loader struct {
	decoder
	// expireAfter is zero for the default.
	expireAfter bridge.Duration
	log         *slog.Logger
	// listening maps each listen address to the table that has it.
	listening map[string]string
	// addresses, by key, are checked once the directory is complete.
	addresses           map[string]string
	domain              string
	fixed               map[string]any
	storeLocation, node string
	zone                *time.Location
	words               answer.Words
	warnings            []string
	// running is the configuration in force, during a reload.
	running *Config
}

// Load reads a file. It opens no port and no connection. If the file could be
// read at all, the error is an *Error.
func Load(path string, log *slog.Logger) (*Config, error) { return load(path, log, nil) }

func load(path string, log *slog.Logger, running *Config) (*Config, error) {
	root, err := parse(path)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	l := &loader{decoder: decoder{dir: dir}, log: log, listening: map[string]string{}, addresses: map[string]string{}, fixed: map[string]any{}, running: running}
	config := l.config(root)
	if len(l.problems) > 0 {
		return nil, &Error{File: path, Problems: l.problems}
	}
	config.Warnings, config.path, config.fixed = l.warnings, path, l.fixed
	return config, nil
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err == nil && len(content) > maxFileSize {
		err = fmt.Errorf("%s is over the limit of %d MiB", path, maxFileSize>>20)
	}
	return content, err
}

var secretKey = regexp.MustCompile(`(password|password_hash|_code|token|secret|_key|ping)$`)

func parse(path string) (table, error) {
	content, err := readFile(path)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if !strings.Contains(text, "\n") {
		text = strings.ReplaceAll(text, "\r", "\n")
	}
	var root map[string]any
	_, err = toml.Decode(text, &root)
	if syntax, ok := errors.AsType[toml.ParseError](err); ok {
		lines := strings.Split(text, "\n")
		line := lines[min(max(syntax.Position.Line, 1), len(lines))-1]
		text := syntax.Message
		if secretKey.MatchString(syntax.LastKey) {
			text = "this is not valid TOML: put the value in single quotes" // the parser would quote the secret
		} else if backslashInQuotes.MatchString(line) {
			text += " (" + singleQuotes + ")"
		}
		if strings.ContainsAny(line, "\u00a0\u201c\u201d\u2018\u2019") {
			text += " (the line has a no-break space or curly quotes, as from a web page: type them again)"
		}
		return nil, &Error{File: path, Problems: []bridge.Problem{{Key: fmt.Sprintf("line %d", syntax.Position.Line), Text: text}}}
	}
	return root, err
}

func (l *loader) config(root table) *Config {
	var top topLevel
	l.table("", root, &top)
	if l.domain = top.Domain; strings.ContainsAny(top.Domain, "@/: \t\r\n") {
		l.problem("domain", `give the domain alone, like "pager.example.org"`)
	}
	l.zone = cmp.Or(top.TimeZone.Location, time.UTC)
	l.fixed["time_zone"] = l.zone.String()
	if l.running != nil { // the console keeps its zone until a restart, and the rotas must agree with it
		l.zone = l.running.TimeZone
	}
	l.expireAfter = top.ExpireAfter
	l.place(top.Store, top.Node)
	l.words = l.answerWords(top.Acceptances, top.Refusals)
	settings := bridge.Config{
		Node:          l.node,
		Domain:        top.Domain,
		ExpireAfter:   time.Duration(top.ExpireAfter),
		RepeatWindow:  time.Duration(top.RepeatWindow),
		Retention:     time.Duration(top.Retention),
		FailoverAfter: time.Duration(top.FailoverAfter),
		ConfirmAfter:  time.Duration(top.ConfirmAfter),
		Links:         l.links(top.Links),
		Subscribers:   l.subscribers(top.Subscribers),
		Groups:        l.groups(top.Groups),
		Schedules:     l.schedules(top.Schedules),
		TimeZone:      l.zone,
		Acceptances:   top.Acceptances,
		Refusals:      top.Refusals,
		Routes:        routes(top.Routes),
		Rules:         l.rules(&top),
	}
	inTables := len(settings.Subscribers)
	if top.Directory != "" {
		settings.Subscribers = append(settings.Subscribers, l.directory(top.Directory)...)
	}
	var pushURLs map[string]string
	settings.Accounts, pushURLs = l.accounts(top.Accounts)
	l.redirects(top.Redirect, pushURLs, &settings)
	config := &Config{Store: l.storeLocation, Node: l.node, TimeZone: l.zone, Inputs: l.inputs(top.Inputs)}
	l.checkPublicURLs(top.Links, top.Inputs)
	config.Console = l.console(top.Console, top.Users)
	config.AuditRetention = top.AuditRetention.Or(defaultAuditRetention)
	l.fixed["audit_retention"] = config.AuditRetention
	for _, account := range settings.Accounts {
		if account.Webhook {
			config.Webhooks = append(config.Webhooks, account)
		}
	}
	config.Counts = Counts{len(settings.Accounts), len(settings.Subscribers), len(settings.Groups), len(settings.Routes)}
	config.rows = len(settings.Subscribers) - inTables
	l.fixed["store"], l.fixed["node"] = config.Store, config.Node
	var problems []bridge.Problem
	config.Directory, problems = bridge.NewDirectory(settings)
	if l.under("", problems); config.Directory != nil {
		for _, key := range slices.Sorted(maps.Keys(l.addresses)) {
			if err := config.Directory.CheckAddress(l.addresses[key]); err != nil {
				l.problem(key, "%v", err)
			}
		}
	}
	if l.running != nil && len(l.problems) == 0 {
		config.Directory = l.withRunningLinks(settings)
	}
	config.Watch = l.watch(top.Watch, top.Inputs, config.Directory)
	return config
}

// An entry is one of the tables under [link], [account] and the like.
type entry struct {
	name, key string
	table     table
}

// entries yields the named tables of a section, in order of name.
func (l *loader) entries(section string, t table) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for _, name := range slices.Sorted(maps.Keys(t)) {
			key := section + "." + name
			sub, ok := t[name].(map[string]any)
			if !ok {
				l.problem(key, "settings belong in a named table, like [%s.NAME]", section)
				continue
			}
			if dotted := dottedName(name, sub); dotted != name {
				l.problem(key, "a name with a dot needs quotes: write [%s.%q]", section, dotted)
				continue
			}
			if !yield(entry{name: name, key: key, table: sub}) {
				return
			}
		}
	}
}

// dottedName undoes what TOML makes of [account.ward.example]: tables within tables.
func dottedName(name string, t table) string {
	for key, value := range t {
		if sub, ok := value.(map[string]any); ok && len(t) == 1 && key != "escalate" && key != "location" {
			return dottedName(name+"."+key, sub)
		}
	}
	return name
}
