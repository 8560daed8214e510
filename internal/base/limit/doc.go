// Package limit keeps one sender from using up what all of them share:
// connections, memory, guesses at a password, and the log.
package limit

import "net/netip"

// source is what counts as one address. For IPv6 that is a /64, all of which
// any host may use.
func source(address netip.Addr) netip.Prefix {
	address = address.Unmap()
	prefix, _ := address.Prefix(min(address.BitLen(), 64)) // the length always fits
	return prefix
}
