package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/wctp"
)

var errNotAllowed = errors.New("not in the allow list of redirect.wctp")

// HostsConfig says which hosts may be reached by standard routing or an alias.
type HostsConfig struct {
	// Allow lists networks, and patterns for names. A name admits only public
	// addresses, and those in the networks.
	Allow  []string `toml:"allow"`
	CAFile string   `toml:"ca_file"`
}

// Hosts reaches hosts by their WCTP address. It implements bridge.Hosts.
type Hosts struct {
	names    bridge.Patterns
	networks bridge.Networks
	// owners lists accounts by the host and port of their push URL.
	owners map[string][]string
	http   *http.Client
}

// NewHosts returns the hosts that a configuration allows. It is also told each
// account's push URL, so that nobody else's responses are sent there.
func NewHosts(config HostsConfig, pushURLs map[string]string) (*Hosts, error) {
	trusted, err := trust.Client(config.CAFile)
	if err != nil {
		return nil, err
	}
	h := &Hosts{owners: map[string][]string{}}
	h.http = web.Client(trusted, pushWindow, h.dial)
	for _, entry := range config.Allow {
		var network bridge.Network
		if err := network.UnmarshalText([]byte(entry)); err == nil {
			h.networks = append(h.networks, network)
		} else if strings.ContainsAny(entry, "/:@") {
			return nil, fmt.Errorf(`%q is neither a network nor a name: write it like "10.1.0.0/16" or "*.example.org"`, entry)
		} else {
			h.names = append(h.names, bridge.Pattern(entry))
		}
	}
	for account, address := range pushURLs {
		server := serverOf(address)
		h.owners[server] = append(h.owners[server], account)
		slices.Sort(h.owners[server])
	}
	return h, nil
}

// serverOf returns a URL's host and port in one spelling.
func serverOf(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return ""
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if ip, err := netip.ParseAddr(host); err == nil {
		host = bare(ip).String()
	}
	return net.JoinHostPort(host, cmp.Or(strings.TrimLeft(u.Port(), "0"), map[string]string{"http": "80", "https": "443"}[u.Scheme]))
}

// Locate applies standard routing to an address, and returns its URL.
func (h *Hosts) Locate(address string) (string, error) {
	parsed, err := wctp.ParseAddress(address)
	if err != nil {
		return "", err
	}
	location := parsed.URL()
	host, _, _ := net.SplitHostPort(serverOf(location))
	if ip, err := netip.ParseAddr(host); err == nil && h.admits(host, ip) || err != nil && h.knows(host) {
		return location, nil
	}
	return "", fmt.Errorf("%s is %w", host, errNotAllowed)
}

func (h *Hosts) knows(host string) bool {
	host = strings.TrimSuffix(host, ".")
	return h.names.Match(host) || h.names.Match(strings.TrimPrefix(host, "wctp."))
}

func (h *Hosts) admits(host string, ip netip.Addr) bool {
	return h.networks.Contains(ip) || h.knows(host) && isPublic(ip.Unmap())
}

func isPublic(ip netip.Addr) bool {
	// Ranges that are neither private nor reachable as they stand, and those
	// that wrap an IPv4 address which may be private.
	special := []string{"0.0.0.0/8", "100.64.0.0/10", "192.0.0.0/24", "198.18.0.0/15", "240.0.0.0/4", "::/96", "64:ff9b::/32", "2001::/32", "2002::/16", "fec0::/10"}
	return ip.IsGlobalUnicast() && !ip.IsPrivate() && !slices.ContainsFunc(special, func(prefix string) bool {
		return netip.MustParsePrefix(prefix).Contains(ip.WithZone(""))
	})
}

// dial checks the address that a name has resolved to, just before connecting.
func (h *Hosts) dial(ctx context.Context, network, address string) (net.Conn, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	reserved, err := h.reserved(ctx, address)
	if err != nil {
		return nil, err
	}
	dialer := net.Dialer{Timeout: connectTime, Control: func(_, resolved string, _ syscall.RawConn) error {
		target, err := netip.ParseAddrPort(resolved)
		if err != nil || slices.Contains(reserved, bare(target.Addr())) || !h.admits(host, target.Addr()) {
			return errNotAllowed
		}
		return nil
	}}
	return dialer.DialContext(ctx, network, address)
}

// reserved returns the IP addresses at which a server's port is an account's,
// so that no other name for it gets past Owners. A server that is spelled as
// in a push URL has been through Owners already.
func (h *Hosts) reserved(ctx context.Context, address string) (reserved []netip.Addr, err error) {
	server := serverOf("http://" + address)
	if h.owners[server] != nil {
		return nil, nil
	}
	_, port, _ := net.SplitHostPort(server)
	for owned := range h.owners {
		host, ownedPort, _ := net.SplitHostPort(owned)
		if ownedPort != port {
			continue
		}
		ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		if err != nil && !isAbsent(err) {
			return nil, fmt.Errorf("telling this host from an account's server: %w", err)
		}
		for _, ip := range ips {
			reserved = append(reserved, bare(ip))
		}
	}
	return reserved, nil
}

func bare(ip netip.Addr) netip.Addr { return ip.Unmap().WithZone("") }

// Owners names the accounts whose push URL has the same host and port. The path
// is no help, since many servers answer on any.
func (h *Hosts) Owners(location string) []string { return h.owners[serverOf(location)] }

// Link returns the link to a URL that Locate gave.
func (h *Hosts) Link(location string) bridge.Link {
	return &push{config: PushConfig{URL: location}, http: h.http, guessed: true}
}
