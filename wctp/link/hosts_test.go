package link

import (
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func newHosts(t *testing.T, pushURLs map[string]string, allow ...string) *Hosts {
	hosts, err := NewHosts(HostsConfig{Allow: allow}, pushURLs)
	testenv.NoError(t, err)
	return hosts
}

// The forms of the addressing note's two tables. Nothing here is dialled.
func TestStandardRouting(t *testing.T) {
	hosts := newHosts(t, nil, "a.example", "192.0.2.0/24")
	for address, want := range map[string]string{
		"a.example/app":           "http://wctp.a.example/app",
		"a.example/":              "http://wctp.a.example/",
		"a.example":               "http://wctp.a.example/wctp",
		"a.example:121":           "http://wctp.a.example:121/wctp",
		"192.0.2.9":               "http://192.0.2.9/wctp",
		"wctp.a.example/app":      "http://wctp.a.example/app",
		"//a.example/app":         "http://a.example/app",
		"a.example:445/app":       "http://wctp.a.example:445/app",
		"lab@//a.example":         "http://a.example/wctp",
		"lab@a.example":           "http://wctp.a.example/wctp",
		"https://a.example":       "https://a.example/wctp",
		"b.example":               "",
		"a.example@b.example":     "",
		"a.example.b.example":     "",
		"198.51.100.1":            "",
		"mailto:lab@a.example":    "",
		"//b.example/x@a.example": "",
	} {
		location, err := hosts.Locate(address)
		testenv.Equal(t, address, location, want)
		testenv.Equal(t, "refused", err != nil, want == "")
		if err == nil {
			again, _ := hosts.Locate(location)
			testenv.Equal(t, "a location leads to itself", again, location)
		}
	}
}

// Nothing here is dialled.
func TestANameAdmitsOnlyPublicAndListedAddresses(t *testing.T) {
	hosts := newHosts(t, nil, "*.example", "10.1.0.0/16")
	for want, addresses := range map[bool]string{
		true:  "203.0.113.1 2001:db8::1 10.1.2.3",
		false: "10.2.0.1 127.0.0.1 ::1 ::ffff:192.168.0.1 169.254.0.1 fe80::1 fd00::1 100.64.0.1 0.0.0.0 224.0.0.1 64:ff9b::a00:1 2002:a00:1::",
	} {
		for address := range strings.FieldsSeq(addresses) {
			testenv.Equal(t, address, hosts.admits("wctp.a.example", netip.MustParseAddr(address)), want)
		}
	}
	testenv.Equal(t, "another name", hosts.admits("a.invalid", netip.MustParseAddr("203.0.113.1")), false)
	_, err := NewHosts(HostsConfig{Allow: []string{"10.1.0.0/33"}}, nil)
	testenv.Contains(t, err.Error(), "neither a network nor a name")
}

func TestOwnersIgnoreSpelling(t *testing.T) {
	hosts := newHosts(t, map[string]string{"ward": "https://Ward.example./in"})
	testenv.Equal(t, "same server", hosts.Owners("http://ward.example:0443/other"), []string{"ward"})
	testenv.Equal(t, "another port", hosts.Owners("http://ward.example/in"), nil)
}

func TestNoOtherNameReachesAnAccountsServer(t *testing.T) {
	server := newPeer(t, false, answerWith(confirmation(200)))
	byAddress, byName := server.URL, strings.Replace(server.URL, "127.0.0.1", "localhost", 1)
	for _, test := range []struct {
		push, location, network string
		refused                 bool
	}{
		{byAddress, byName, "127.0.0.1", true},
		{byName, byAddress, "127.0.0.1", true},
		{byName, byName, "127.0.0.1", false},
		{"", byName, "127.0.0.1", false},
		{"", byName, "127.0.0.2", true},
	} {
		hosts := newHosts(t, map[string]string{"ward": test.push}, "localhost", test.network)
		_, err := hosts.Link(test.location).Send(t.Context(), page())
		if errors.Is(err, errNotAllowed) != test.refused || (err != nil) != test.refused {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}
