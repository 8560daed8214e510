package staff

import (
	"fmt"
	"slices"
)

// A Role is a job, which gives its holder rights in the console.
type Role string

// The roles.
const (
	Monitor Role = "monitor"
	Clerk   Role = "clerk"
	Auditor Role = "auditor"
	Admin   Role = "admin"
)

// Roles lists them all.
func Roles() []Role { return []Role{Monitor, Clerk, Auditor, Admin} }

// UnmarshalText refuses a role that does not exist.
func (r *Role) UnmarshalText(text []byte) error {
	if *r = Role(text); !slices.Contains(Roles(), *r) {
		return fmt.Errorf("%q is no role: use monitor, clerk, auditor or admin", text)
	}
	return nil
}
