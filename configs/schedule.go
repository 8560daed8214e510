package configs

import (
	"path/filepath"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/walltime"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

type scheduleKeys struct {
	File      string         `toml:"file"`
	Fallback  string         `toml:"fallback"`
	DateOrder walltime.Order `toml:"date_order"`
	Escalate  *escalateKeys  `toml:"escalate"`
}

func (l *loader) schedules(section table) []directory.Schedule {
	var schedules []directory.Schedule
	for e := range l.entries("schedule", section) {
		var keys scheduleKeys
		l.table(e.key, e.table, &keys)
		schedule := directory.Schedule{Name: e.name, Fallback: keys.Fallback, Escalate: keys.Escalate.escalation()}
		if keys.File != "" {
			r := rota{sheet: sheet{file: filepath.Base(keys.File)}, zone: l.zone, order: keys.DateOrder}
			l.readSheet(e.key+".file", keys.File, &r.sheet, func(content []byte) { schedule.Shifts = r.read(content) })
			if !slices.ContainsFunc(schedule.Shifts, func(shift directory.Shift) bool { return shift.End.After(time.Now()) }) {
				l.warnings = append(l.warnings, e.key+".file: "+r.file+" has no shift that is still to end, so only posted shifts and the fallback are paged")
			}
		}
		schedules = append(schedules, schedule)
	}
	return schedules
}
