package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
)

// A routing is what route prints.
type routing struct {
	Recipient string `json:"recipient"`
	// Ruling is set if a rule applies. Recipient is then the one that the rule leaves.
	Ruling *bridge.Ruling `json:"ruling,omitempty"`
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
It follows the forwards, shifts and names in the store, and says who is on duty.
The exit status is 1 if there is no such recipient, or no device could take the text.`,
		Example: `  pagerbridge route code-blue
  pagerbridge route --input ward4 5551001 "CANCEL Room 12"
  pagerbridge route --at "2027-03-14 03:00" cardiology
  pagerbridge route --choice Accept --choice Busy icu-charge "Bed 4: 38.9 °C"`,
		Args: cobra.RangeArgs(1, 2),
	}
	file, asJSON := addConfigFlag(cmd), addJSONFlag(cmd)
	choices := cmd.Flags().StringArray("choice", nil, "offer an `ANSWER`; repeat for more")
	var origin bridge.Origin
	cmd.Flags().StringVar(&origin.Input, "input", "", "for the rules: the input's `NAME`")
	cmd.Flags().StringVar(&origin.Sender, "sender", "", "for the rules: the sender's `ID`")
	cmd.Flags().StringVar(&origin.Subject, "subject", "", "for the rules: a mail's `SUBJECT`")
	at := cmd.Flags().String("at", "", "for a page that is due at this `TIME` to come, "+timeForms)
	cmd.ValidArgsFunction = firstArgument(file.completeNames)
	cmd.RunE = run(func(cmd *cobra.Command, args []string) error {
		message := bridge.Message{Origin: origin, Recipient: args[0]}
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
		if message.NotBefore, err = dueTime(*at, config.TimeZone); err != nil {
			return err
		}
		directory, err := wholeDirectory(cmd.Context(), config)
		if err != nil {
			cmd.PrintErrln(printableLines("This leaves out the forwards, shifts and names in the store: " + err.Error()))
		}
		r, err := newRouting(directory, message, hasText)
		if err != nil {
			return err
		}
		if len(r.Members) > 0 && !r.reachesAnybody() {
			err = errors.New("no device could take this page")
		}
		if *asJSON {
			return errors.Join(err, printJSON(cmd, r))
		}
		return errors.Join(err, r.report().print(cmd))
	})
	return cmd
}

// dueTime reads --at, and returns zero for now.
func dueTime(text string, zone *time.Location) (time.Time, error) {
	now := time.Now()
	due, err := flagTime("at", text, now, zone)
	if err == nil && text != "" && due.Before(now) {
		err = misuse{errors.New("--at: that is past: a message's timeline says who was paged, and why")}
	}
	return due, err
}

func newRouting(directory *bridge.Directory, message bridge.Message, withText bool) (r routing, err error) {
	message, ruling := directory.Rule(message)
	if r.Recipient = message.Recipient; ruling.Rule != "" {
		r.Ruling = &ruling
	}
	if ruling.Unsent {
		return r, nil
	}
	if !withText {
		message.Body.Text = "0" // any pager shows a digit
	}
	if r.Preview, err = directory.Preview(message); err != nil {
		return r, err
	}
	for _, step := range r.Escalations {
		r.Steps = append(r.Steps, escalationStep{step.After.Seconds(), step.To})
	}
	for _, member := range r.Members {
		for i := range member.Devices {
			if !withText {
				member.Devices[i].Parts = nil
			}
		}
	}
	return r, nil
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
	if ruling := r.Ruling; ruling != nil {
		if ruling.Clears != "" {
			ruling.Effects = append(ruling.Effects, fmt.Sprintf("clears the pages with the key %q", ruling.Clears))
		}
		if out.line("By %s.", ruling); ruling.Unsent {
			out.line("It would be stored, and sent to nobody.")
			return out
		}
	}
	if r.Kind == "route" {
		out.line("%s matches a route.", r.Recipient)
	} else {
		out.line("%s is a %s.", r.Recipient, r.Kind)
	}
	if r.Guarded {
		out.line("A sender needs its authorization code.")
	}
	for _, why := range r.Why {
		out.line("%s.", why)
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
		out.line("With no answer in %s, it escalates to %s.", setting.Length(step.After.Round(time.Millisecond)), step.To)
	}
	return out
}
