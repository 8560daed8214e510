package console

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// goDuration finds a length of time as Go prints it, such as 1m0s.
var goDuration = regexp.MustCompile(`(^|\s)((\d+h)?(\d+m)?\d+(\.\d+)?s)\b`)

// spoken respells the lengths of time in the bridge's own text. It is not for a user's.
func spoken(text string) string {
	return goDuration.ReplaceAllStringFunc(text, func(match string) string {
		written := strings.TrimSpace(match)
		d, err := time.ParseDuration(written)
		if err != nil {
			return match
		}
		return strings.TrimSuffix(match, written) + exactSpan(d)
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

// eventName keeps the word "accepted" for a person's answer to an alarm.
func eventName(kind bridge.EventKind) string {
	if kind == bridge.EventAccepted {
		return "Received"
	}
	return sentence(string(kind))
}
