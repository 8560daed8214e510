package demo

import (
	"fmt"
	"time"
)

// gapDay is the day, counted from today, whose night nobody has.
const gapDay = 2

// rota returns four weeks of days and nights from yesterday on, so that somebody is on duty now.
func rota(now time.Time) []byte {
	file := []byte("who,start,end\n")
	for day := -1; day < 28; day++ {
		date := now.UTC().AddDate(0, 0, day).Format(time.DateOnly)
		file = fmt.Appendf(file, "dr-lee,%s 07:00,19:00\n", date)
		if day != gapDay {
			file = fmt.Appendf(file, "dr-patel,%s 19:00,07:00\n", date)
		}
	}
	return file
}
