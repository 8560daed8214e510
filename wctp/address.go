package wctp

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode"
)

const (
	maxAddress = 2048 // bytes
	maxDomain  = 253
)

// ErrOtherTransport is [ParseAddress]'s error for the prefixes that send
// responses outside WCTP: mailto:, faxto:, phoneto: and pageto:.
var ErrOtherTransport = errors.New("wctp: the address is for another transport")

// Address names a wireline host: [entity@][protocol:][//]domain[:port][/path].
type Address struct {
	Entity   string
	Protocol string // "http", "https" or empty
	Literal  bool   // "//" stood before the domain, so "wctp." is not added
	Domain   string // in lower case; an IPv6 address has no brackets
	Port     int    // zero for the protocol's own
	Path     string // from its "/", with any query; empty for the default
}

// ParseAddress reads a host's address, of at most 2048 bytes. Its errors do
// not quote the address, whose query may hold a secret.
func ParseAddress(s string) (Address, error) {
	if err := checkAddress(s); err != nil {
		return Address{}, err
	}
	for _, prefix := range [...]string{"mailto:", "faxto:", "phoneto:", "pageto:"} {
		if hasPrefixFold(s, prefix) {
			return Address{}, ErrOtherTransport
		}
	}
	var a Address
	if entity, rest, ok := strings.Cut(s, "@"); ok && !strings.Contains(entity, "/") {
		if entity == "" {
			return Address{}, errors.New(`wctp: the address has nothing before its "@"`)
		}
		a.Entity, s = entity, rest
	}
	for _, protocol := range [...]string{"http", "https"} {
		if hasPrefixFold(s, protocol+":") {
			a.Protocol, s = protocol, s[len(protocol)+1:]
			break
		}
	}
	s, a.Literal = strings.CutPrefix(s, "//")
	s, a.Path = cutPath(s)
	if strings.HasSuffix(s, ":") && strings.HasPrefix(a.Path, "//") {
		return Address{}, errors.New("wctp: the address's protocol is neither http nor https")
	}
	var err error
	if a.Domain, a.Port, err = parseHost(s); err != nil {
		return Address{}, err
	}
	if _, err := url.Parse(a.URL()); err != nil || strings.ContainsAny(a.Path, " #") {
		return Address{}, errors.New("wctp: the address's path is not valid in a URL")
	}
	return a, nil
}

// URL returns where standard routing posts to. The path defaults to /wctp, and
// "wctp." goes before the domain unless that has it already, is an IP address,
// or is literal.
func (a Address) URL() string {
	domain := a.Domain
	if !a.Literal && !isIP(domain) && !strings.HasPrefix(domain, "wctp.") {
		domain = "wctp." + domain
	}
	return cmp.Or(a.Protocol, "http") + "://" + joinHost(domain, a.Port) + cmp.Or(a.Path, "/wctp")
}

// String returns the address in the form that [ParseAddress] reads.
func (a Address) String() string {
	var s string
	if a.Entity != "" {
		s = a.Entity + "@"
	}
	if a.Protocol != "" {
		s += a.Protocol + ":"
	}
	if a.Literal {
		s += "//"
	}
	return s + joinHost(a.Domain, a.Port) + a.Path
}

// Device names a wireless device: id[@domain][/application].
type Device struct {
	ID     string // a PIN, access number or alias
	Domain string // the carrier's, in lower case; empty for the local one
	Path   string // from its "/": an application on the device, of no weight in routing
}

// ParseDevice reads a device's identifier, of at most 2048 bytes. It drops the
// "msg:" that some devices put in front.
func ParseDevice(s string) (Device, error) {
	if err := checkAddress(s); err != nil {
		return Device{}, err
	}
	for hasPrefixFold(s, "msg:") {
		s = s[len("msg:"):]
	}
	s, path := cutPath(s)
	id, domain, hasDomain := strings.Cut(s, "@")
	if id == "" {
		return Device{}, errors.New("wctp: the address names no device")
	}
	if hasDomain && !isDomain(domain) {
		return Device{}, errDomain
	}
	return Device{ID: id, Domain: strings.ToLower(domain), Path: path}, nil
}

// URL returns where standard routing posts the device's pages, or "" if it
// names no carrier.
func (d Device) URL() string {
	if d.Domain == "" {
		return ""
	}
	return Address{Domain: d.Domain}.URL()
}

// String returns the identifier in the form that [ParseDevice] reads.
func (d Device) String() string {
	if d.Domain == "" {
		return d.ID + d.Path
	}
	return d.ID + "@" + d.Domain + d.Path
}

var errDomain = errors.New("wctp: the address's domain is neither a host name nor an IP address")

func checkAddress(s string) error {
	switch {
	case s == "":
		return errors.New("wctp: the address is empty")
	case len(s) > maxAddress:
		return errors.New("wctp: the address is longer than 2048 bytes")
	case strings.ContainsFunc(s, unicode.IsControl):
		return errors.New("wctp: the address holds a control character")
	}
	return nil
}

func cutPath(s string) (before, path string) {
	if i := strings.IndexByte(s, '/'); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}

func parseHost(s string) (domain string, port int, err error) {
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		n, err := strconv.ParseUint(s[i+1:], 10, 16)
		if err != nil || n == 0 {
			return "", 0, errors.New("wctp: the address's port is not a number from 1 to 65535")
		}
		s, port = s[:i], int(n)
	}
	if strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") {
		if s = s[1 : len(s)-1]; !isIP(s) || !strings.Contains(s, ":") {
			return "", 0, errDomain
		}
	} else if !isDomain(s) {
		return "", 0, errDomain
	}
	return strings.ToLower(s), port, nil
}

func joinHost(domain string, port int) string {
	switch {
	case port != 0:
		return net.JoinHostPort(domain, strconv.Itoa(port))
	case strings.Contains(domain, ":"):
		return "[" + domain + "]"
	}
	return domain
}

func isIP(s string) bool {
	ip, err := netip.ParseAddr(s)
	return err == nil && ip.Zone() == ""
}

// isDomain accepts a host name or an IPv4 address. It refuses other names that
// end in a number, which resolvers may take for an address.
func isDomain(s string) bool {
	numeric := false
	for label := range strings.SplitSeq(s, ".") {
		if label == "" {
			return false
		}
		for _, c := range []byte(label) {
			if !isLetter(c) && !isDigit(c) && c != '-' && c != '_' {
				return false
			}
		}
		numeric = strings.Trim(label, "0123456789") == "" || hasPrefixFold(label, "0x")
	}
	return len(s) <= maxDomain && (!numeric || isIP(s))
}
