// Package record holds all that is known about a message, and the rules that
// advance it. It does no I/O.
package record
