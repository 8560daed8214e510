// Package setting holds the kinds of value that an operator writes in a configuration.
package setting

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Secret is a password that does not print. Convert it to a string to send it.
type Secret string

const masked = "***"

func (Secret) String() string { return masked }

// GoString hides the secret from %#v.
func (Secret) GoString() string { return masked }

// MarshalText hides the secret from JSON and structured logs.
func (Secret) MarshalText() ([]byte, error) { return []byte(masked), nil }

// Matches compares in constant time. An empty secret matches nothing.
func (s Secret) Matches(offered string) bool {
	want, got := sha256.Sum256([]byte(s)), sha256.Sum256([]byte(offered))
	return subtle.ConstantTimeCompare(want[:], got[:]) == 1 && s != ""
}

// A Duration is a setting written like "90s", "4h" or "30d".
type Duration time.Duration

// Or returns the duration, or the fallback if it was not set.
func (d Duration) Or(fallback time.Duration) time.Duration {
	if d == 0 {
		return fallback
	}
	return time.Duration(d)
}

// Length writes a length of time as a person would in the file: 2m, not 2m0s.
func Length(d time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// UnmarshalText reads what time.ParseDuration reads, after optional whole days.
func (d *Duration) UnmarshalText(text []byte) error {
	const day = 24 * time.Hour
	bad := fmt.Errorf(`%q is no length of time: write it like "90s", "4h" or "30d"`, text)
	var total time.Duration
	rest := string(text)
	if days, after, found := strings.Cut(rest, "d"); found {
		n, err := strconv.ParseUint(days, 10, 15)
		if err != nil {
			return bad
		}
		total, rest = time.Duration(n)*day, after
		if rest == "" {
			rest = "0s"
		}
	}
	part, err := time.ParseDuration(rest)
	if err != nil || part < 0 || part > math.MaxInt64-total {
		return bad
	}
	if total+part == 0 {
		return fmt.Errorf("%q is no time at all: give a longer one, or leave the key out for the default", text)
	}
	*d = Duration(total + part)
	return nil
}

// A Network is a setting written like "10.1.0.0/16", or as one address.
type Network netip.Prefix

// UnmarshalText reads a CIDR prefix or an IP address.
func (n *Network) UnmarshalText(text []byte) error {
	prefix, err := netip.ParsePrefix(string(text))
	if addr, addrErr := netip.ParseAddr(string(text)); addrErr == nil {
		prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
	}
	if err != nil {
		return fmt.Errorf(`%q is no network: write it like "10.1.0.0/16" or "10.1.0.5"`, text)
	}
	*n = Network(prefix)
	return nil
}

// Networks is a list of networks to admit.
type Networks []Network

// Contains reports whether any of the networks holds the address.
func (ns Networks) Contains(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return slices.ContainsFunc(ns, func(n Network) bool { return netip.Prefix(n).Contains(addr) })
}

// A Problem is one mistake in a configuration.
type Problem struct {
	// Key is the setting's name, as in the configuration file.
	Key string
	// Text says what is wrong and how to mend it.
	Text string
}

func (p Problem) String() string { return p.Key + ": " + p.Text }
