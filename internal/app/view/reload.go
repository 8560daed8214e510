package view

import "time"

// A ReloadOutcome says how a reload went. Its lists are never nil.
type ReloadOutcome struct {
	Reloaded bool `json:"reloaded"`
	// Error and Mistakes say why not.
	Error    string   `json:"error,omitempty"`
	Mistakes []string `json:"mistakes"`
	Warnings []string `json:"warnings"`
	// NeedRestart names the tables and keys whose changes are not yet in force.
	NeedRestart []string `json:"need_restart"`
}

// Reloaded is the outcome of a reload that took effect.
func Reloaded(warnings, needRestart []string) ReloadOutcome {
	return ReloadOutcome{Reloaded: true, Mistakes: []string{}, Warnings: append([]string{}, warnings...), NeedRestart: append([]string{}, needRestart...)}
}

// NotReloaded is the outcome of one that was refused.
func NotReloaded(mistakes []string) ReloadOutcome {
	return ReloadOutcome{Error: "the reload was refused, and nothing has changed", Mistakes: mistakes, Warnings: []string{}, NeedRestart: []string{}}
}

// A ReloadRefusal stands until a reload takes effect. It has at least one mistake.
type ReloadRefusal struct {
	At       time.Time `json:"at"`
	Mistakes []string  `json:"mistakes"`
}
