package cli

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A routing is what route prints.
type routing struct {
	Recipient string `json:"recipient"`
	bridge.Preview
	Steps []escalationStep `json:"escalations,omitempty"`
}

type escalationStep struct {
	AfterSeconds float64 `json:"after_seconds"`
	To           string  `json:"to"`
}

func routeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "route RECIPIENT [TEXT]",
		Short: "Show where a page would go, and how it would read there",
		Long: `Show where a page would go, and how it would read there. Nothing is sent.
The exit status is 1 if there is no such recipient, or no device could take the text.`,
		Example: `  pagerbridge route code-blue
  pagerbridge route --choice Accept --choice Busy icu-charge "Bed 4: 38.9 °C"`,
		Args: cobra.RangeArgs(1, 2),
	}
	file, asJSON := addConfigFlag(cmd), addJSONFlag(cmd)
	choices := cmd.Flags().StringArray("choice", nil, "offer an `ANSWER`; repeat for more")
	cmd.ValidArgsFunction = firstArgument(file.completeNames)
	cmd.RunE = run(func(cmd *cobra.Command, args []string) error {
		message := bridge.Message{Recipient: args[0], Body: bridge.Body{Text: "0"}} // any pager shows a digit
		hasText := len(args) == 2
		if hasText {
			message.Body.Text = args[1]
		} else if len(*choices) > 0 {
			return misuse{errors.New("--choice needs a TEXT")}
		}
		for _, choice := range *choices {
			message.Body.Choices = append(message.Body.Choices, bridge.Choice{Label: choice})
		}
		config, err := file.load()
		if err != nil {
			return err
		}
		preview, err := config.Directory.Preview(message)
		if err != nil {
			return err
		}
		r := newRouting(args[0], preview, hasText)
		if !r.reachesAnybody() {
			err = errors.New("no device could take this page")
		}
		if *asJSON {
			return errors.Join(err, printJSON(cmd, r))
		}
		return errors.Join(err, r.report().print(cmd))
	})
	return cmd
}

func newRouting(recipient string, preview bridge.Preview, withText bool) routing {
	r := routing{Recipient: recipient, Preview: preview}
	for _, step := range preview.Escalations {
		r.Steps = append(r.Steps, escalationStep{step.After.Seconds(), step.To})
	}
	for _, member := range r.Members {
		for i := range member.Devices {
			if !withText {
				member.Devices[i].Parts = nil
			}
		}
	}
	return r
}

func (r routing) reachesAnybody() bool {
	for _, member := range r.Members {
		for _, device := range member.Devices {
			if device.Refusal == "" {
				return true
			}
		}
	}
	return false
}

func (r routing) report() *report {
	out := new(report)
	if r.Kind == "route" {
		out.line("%s matches a route.", r.Recipient)
	} else {
		out.line("%s is a %s.", r.Recipient, r.Kind)
	}
	if r.Guarded {
		out.line("A sender needs its authorization code.")
	}
	for _, member := range r.Members {
		out.line("%s", member.Name)
		for i, device := range member.Devices {
			note := ""
			if device.Refusal != "" {
				note = " cannot take it: " + device.Refusal
			} else if device.Cut {
				note = " gets it cut short"
			}
			out.line("  %d. %s%s", i+1, device.Device, note)
			for _, part := range device.Parts {
				out.quote("     ", part)
			}
		}
	}
	for _, step := range r.Escalations {
		out.line("With no answer in %s, it escalates to %s.", step.After.Round(time.Millisecond), step.To)
	}
	return out
}
