package cli

import (
	"regexp"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/released"
)

// commandLines lists a command, each of its flags, and the same for the commands under it, as their help has them.
func commandLines(t *testing.T, command string) []string {
	help := execute(t, 0, append(strings.Fields(command)[1:], "--help")...)
	lines := []string{command}
	for _, flag := range regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)`).FindAllStringSubmatch(help, -1) {
		lines = append(lines, command+" "+flag[2])
		if flag[1] != "" {
			lines = append(lines, command+" "+flag[1])
		}
	}
	_, under, _ := strings.Cut(help, "Available Commands:\n")
	under, _, _ = strings.Cut(under, "\n\n")
	for line := range strings.Lines(under) {
		lines = append(lines, commandLines(t, command+" "+strings.Fields(line)[0])...)
	}
	return lines
}

func TestTheReleasedCommandsAndFlagsAreKept(t *testing.T) {
	released.Kept(t, "commands", commandLines(t, "pagerbridge"))
}

func TestTheReleasedJSONIsKept(t *testing.T) {
	for list, fields := range map[string][]string{
		"check":       released.Fields[verdict](),
		"route":       released.Fields[routing](),
		"send":        released.Fields[sendLine](),
		"version":     released.Fields[build](),
		"queue-list":  released.Fields[[]view.MessageSummary](),
		"queue-links": released.Fields[[]linkQueue](),
		"queue-pause": released.Fields[linkPause](),
		"message":     released.Fields[view.MessageDetail](),
	} {
		released.Kept(t, "json/"+list, fields)
	}
}
