package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

func scheduleCommand() *cobra.Command {
	cmd, f := parentCommand("schedule", "See who is on duty, and change shifts",
		"  pagerbridge schedule show\n  pagerbridge schedule shift cardiology dr-patel --start 19:00 --end 07:00")
	cmd.AddCommand(&cobra.Command{
		Use:     "show",
		Short:   "List each schedule, and who is on duty now",
		Example: "  pagerbridge schedule show",
		Args:    cobra.NoArgs,
		RunE:    onRoster(f, "", showDuties),
	}, f.calendarCommand(), f.shiftCommand(), &cobra.Command{
		Use:               "undo SCHEDULE ID",
		Short:             "Take back a posted shift, by the id that calendar shows",
		Example:           "  pagerbridge schedule undo cardiology 17",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: firstArgument(f.file.completeNames),
		RunE: onRoster(f, "remove shift", func(ctx context.Context, r *roster.Roster, args []string) (directory.PostedShift, *report, error) {
			shift, err := r.DeleteShift(ctx, args[0], args[1])
			return shift, said("Shift %s, of %s, is taken back.", shift.Number, shift.Who), err
		}),
	})
	return cmd
}

func onDuty(who []string, fallback string) string {
	if len(who) == 0 {
		return "GAP: falls back on " + fallback
	}
	return strings.Join(who, ", ")
}

func showDuties(_ context.Context, r *roster.Roster, _ []string) ([]view.Duty, *report, error) {
	duties := view.Duties(r.Directory(), time.Now())
	if len(duties) == 0 {
		return duties, said("There are no schedules."), nil
	}
	out := new(report)
	out.row("SCHEDULE", "ON DUTY", "UNTIL", "PAGES GO TO", "NEXT GAP")
	for _, d := range duties {
		out.row(d.Name, onDuty(d.OnDuty, d.Fallback), local(d.Until, zoneOf(r)), cmp.Or(strings.Join(d.Paged, ", "), "nobody"), local(d.NextGap, zoneOf(r)))
	}
	return duties, out, nil
}

func (f rosterFlags) calendarCommand() *cobra.Command {
	const mostDays = 366
	cmd := &cobra.Command{
		Use:               "calendar SCHEDULE",
		Short:             "List a schedule's shifts and gaps",
		Example:           "  pagerbridge schedule calendar cardiology --days 30",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: firstArgument(f.file.completeNames),
	}
	days := cmd.Flags().Int("days", 7, "look `N` days ahead")
	cmd.RunE = onRoster(f, "", func(_ context.Context, r *roster.Roster, args []string) (directory.Calendar, *report, error) {
		if *days < 1 || *days > mostDays {
			return directory.Calendar{}, nil, misuse{errors.New("--days runs from 1 to 366")}
		}
		now := time.Now().Truncate(time.Second)
		calendar, found := r.Directory().Calendar(args[0], now, now.AddDate(0, 0, *days))
		if !found {
			return calendar, nil, fmt.Errorf("there is no schedule %q", args[0])
		}
		return calendar, calendarReport(calendar, zoneOf(r)), nil
	})
	return cmd
}

func calendarReport(calendar directory.Calendar, zone *time.Location) *report {
	out := new(report)
	out.row("FROM", "UNTIL", "ON DUTY")
	for _, turn := range calendar.Turns {
		out.row(local(turn.Start, zone), local(turn.End, zone), onDuty(turn.Who, calendar.Fallback))
	}
	for _, shift := range slices.Backward(calendar.Posted) {
		out.line("Shift %s was posted by %s: %s from %s until %s.", shift.Number, shift.By, shift.Who, local(shift.Start, zone), local(shift.End, zone))
	}
	return out
}

func (f rosterFlags) shiftCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "shift SCHEDULE WHO --end TIME",
		Short:             "Put somebody on duty, in place of whoever the schedule has",
		Example:           "  pagerbridge schedule shift cardiology dr-patel --start 19:00 --end 07:00",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: f.file.completeNames,
	}
	start := cmd.Flags().String("start", "", "start at this `TIME`, and not now")
	end := cmd.Flags().String("end", "", "end at this `TIME`, "+timeForms)
	cobra.CheckErr(cmd.MarkFlagRequired("end"))
	cmd.RunE = onRoster(f, "post shift", func(ctx context.Context, r *roster.Roster, args []string) (posted directory.PostedShift, _ *report, err error) {
		shift, zone, now := directory.Shift{Who: args[1]}, zoneOf(r), time.Now().Truncate(time.Second)
		if shift.Start, err = flagTime("start", *start, now, zone); err != nil {
			return posted, nil, err
		}
		shift.Start = cmp.Or(shift.Start, now)
		if shift.End, err = flagTime("end", *end, shift.Start, zone); err != nil {
			return posted, nil, err
		}
		posted, err = r.PostShift(ctx, args[0], shift, roster.Author{Name: operator()})
		return posted, said("Shift %s: %s is on duty for %s from %s until %s.", posted.Number, posted.Who, posted.Schedule, local(posted.Start, zone), local(posted.End, zone)), err
	})
	return cmd
}
