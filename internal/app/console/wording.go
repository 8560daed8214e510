package console

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

// goDuration finds a minute or more as Go prints it, such as 1m0s. Seconds alone
// read well enough, and 4s may be the name of a ward.
var goDuration = regexp.MustCompile(`\b(\d+h)?\d+m\d+(\.\d+)?s\b`)

// spoken respells the lengths of time in the bridge's own text. It is not for a user's.
func spoken(text string) string {
	return goDuration.ReplaceAllStringFunc(text, func(match string) string {
		d, err := time.ParseDuration(match)
		if err != nil {
			return match
		}
		return exactSpan(d)
	})
}

// exactSpan is span with nothing rounded away.
func exactSpan(d time.Duration) string {
	var parts []string
	if hours := d / time.Hour; hours > 0 {
		parts = append(parts, fmt.Sprintf("%d h", hours))
	}
	if minutes := d % time.Hour / time.Minute; minutes > 0 {
		parts = append(parts, fmt.Sprintf("%d min", minutes))
	}
	if rest := d % time.Minute; rest > 0 || len(parts) == 0 {
		parts = append(parts, fmt.Sprintf("%g s", rest.Seconds()))
	}
	return strings.Join(parts, " ")
}

// linkName drops the prefix that tells the bridge what kind of host a queue is for.
func linkName(name string) string {
	if _, host, found := strings.Cut(name, ":"); found && strings.HasPrefix(name, "@") {
		return host
	}
	return name
}

// ownerOf returns whose a device is, given as "link:address", if a message went
// to it under a name.
func ownerOf(deliveries []view.Delivery, device string) string {
	i := slices.IndexFunc(deliveries, func(d view.Delivery) bool {
		return d.Link+":"+d.Address == device && d.Response == "" && !strings.EqualFold(d.Target, d.Address)
	})
	if i < 0 {
		return ""
	}
	return deliveries[i].Target
}

// eventName keeps the word "accepted" for a person's answer to an alarm.
func eventName(kind bridge.EventKind) string {
	if kind == bridge.EventAccepted {
		return "Received"
	}
	return sentence(string(kind))
}
