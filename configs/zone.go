package configs

import (
	"fmt"
	"time"
	_ "time/tzdata" // Windows and a bare container have none
)

// A timeZone is written by its name in the IANA database.
type timeZone struct{ Location *time.Location }

func (z *timeZone) UnmarshalText(text []byte) (err error) {
	// "Local" could differ between the nodes of a cluster.
	if z.Location, err = time.LoadLocation(string(text)); err != nil || z.Location == time.Local {
		return fmt.Errorf(`%q is no time zone: write one like "America/New_York"`, text)
	}
	return nil
}
