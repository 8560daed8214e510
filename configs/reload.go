package configs

import (
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Reload reads the file again, for a process that was started with c. The new
// configuration's Directory has c's links, since those are the ones running. It
// also lists the tables and keys whose changes wait for a restart.
func (c *Config) Reload() (next *Config, needRestart []string, err error) {
	if next, err = load(c.path, slog.New(slog.DiscardHandler), c); err != nil {
		return nil, nil, err
	}
	keys := slices.AppendSeq(slices.Collect(maps.Keys(c.fixed)), maps.Keys(next.fixed))
	slices.Sort(keys)
	return next, slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return reflect.DeepEqual(c.fixed[key], next.fixed[key]) }), nil
}

// CheckShrinking refuses a next configuration whose directory is empty, or has lost
// over half of 100 or more. That is what an export looks like when it is cut short.
func (c *Config) CheckShrinking(next *Config) error {
	const large = 100
	for _, count := range []struct {
		what          string
		before, after int
	}{
		{"rows in the directory file", c.rows, next.rows},
		{"subscribers", c.Counts.Subscribers, next.Counts.Subscribers},
	} {
		if count.before > 0 && count.after == 0 || count.before >= large && 2*count.after < count.before {
			text := fmt.Sprintf("the %s would drop from %d to %d: if that is meant, run pagerbridge reload --force", count.what, count.before, count.after)
			return &Error{File: c.path, Problems: []bridge.Problem{{Key: "directory", Text: text}}}
		}
	}
	return nil
}

// withRunningLinks builds the directory of a sound file on the running links.
// The keys that all links share take effect, since only the bridge reads them.
func (l *loader) withRunningLinks(settings bridge.Config) *bridge.Directory {
	written := settings.Links
	settings.Node, settings.Links = l.running.Node, l.running.Directory.Links()
	for i, running := range settings.Links {
		now := bridge.LinkConfig{Name: running.Name, MaxLength: running.MaxLength, MaxParts: running.MaxParts, AckIsDelivery: running.AckIsDelivery}
		if j := slices.IndexFunc(written, func(link bridge.LinkConfig) bool { return strings.EqualFold(link.Name, running.Name) }); j >= 0 {
			now = written[j]
		}
		now.Type, now.Link, now.Exclusive, now.Node = running.Type, running.Link, running.Exclusive, running.Node
		settings.Links[i] = now
	}
	directory, problems := bridge.NewDirectory(settings)
	for _, problem := range problems {
		l.problem(problem.Key, "this depends on a new or changed link, which needs a restart")
	}
	return directory
}
