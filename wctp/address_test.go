package wctp

import (
	"cmp"
	"errors"
	"net/url"
	"strings"
	"testing"
)

var addresses = []struct{ address, entity, domain, url string }{
	// The two tables of the 1.1 addressing note. Port 80 is implied.
	{"here.com/appl-path", "", "here.com", "http://wctp.here.com/appl-path"},
	{"here.com/", "", "here.com", "http://wctp.here.com/"},
	{"here.com", "", "here.com", "http://wctp.here.com/wctp"},
	{"here.com:121", "", "here.com", "http://wctp.here.com:121/wctp"},
	{"123.45.78.90", "", "123.45.78.90", "http://123.45.78.90/wctp"},
	{"wctp.full.com/appl", "", "wctp.full.com", "http://wctp.full.com/appl"},
	{"//asis.com/appl", "", "asis.com", "http://asis.com/appl"},
	{"default.com", "", "default.com", "http://wctp.default.com/wctp"},
	{"full.com/appl", "", "full.com", "http://wctp.full.com/appl"},
	{"full.com:445/appl", "", "full.com", "http://wctp.full.com:445/appl"},
	{"joe@//asis.com", "joe", "asis.com", "http://asis.com/wctp"},
	{"joe@asis.com", "joe", "asis.com", "http://wctp.asis.com/wctp"},

	{"https://a.example:8443/In?to=b@c", "", "a.example", "https://a.example:8443/In?to=b@c"},
	{"Lab 2@HTTPS:A.Example", "Lab 2", "a.example", "https://wctp.a.example/wctp"},
	{"WCTP.a.example", "", "wctp.a.example", "http://wctp.a.example/wctp"},
	{"192.0.2.1:81/in", "", "192.0.2.1", "http://192.0.2.1:81/in"},
	{"[2001:db8::1]", "", "2001:db8::1", "http://[2001:db8::1]/wctp"},
	{"a@[2001:db8::1]:81", "a", "2001:db8::1", "http://[2001:db8::1]:81/wctp"},
}

func TestParseAddress(t *testing.T) {
	for _, test := range addresses {
		a, err := ParseAddress(test.address)
		if err != nil || a.Entity != test.entity || a.Domain != test.domain || a.URL() != test.url {
			t.Errorf("%s: got %#v routed to %s, %v", test.address, a, a.URL(), err)
		}
	}
}

func TestParseAddressRefuses(t *testing.T) {
	for want, list := range map[string][]string{
		"empty":    {""},
		"longer":   {strings.Repeat("a", 2049)},
		"control":  {"a.example/\r\nHost: b"},
		"before":   {"@a.example"},
		"protocol": {"ftp://a.example"},
		"port":     {"a.example:", "a.example:0", "a.example:65536", "a.example:+1"},
		"path":     {"a.example/a b", "a.example/%zz", "a.example/#a"},
		"domain":   {"joe@", "a@b@c", "a..b", "a b", "a.example?b", "http://a@b.example", "5550100", "//192.0.2", "[192.0.2.1]", "[fe80::1%a]"},
	} {
		for _, address := range list {
			if _, err := ParseAddress(address); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want an error with %q", address, err, want)
			}
		}
	}
	if _, err := ParseAddress("MailTo:joe@a.example"); !errors.Is(err, ErrOtherTransport) {
		t.Errorf("got %v for mailto:", err)
	}
}

func TestParseDevice(t *testing.T) {
	for id, want := range map[string]Device{
		"5550100":                   {ID: "5550100"},
		"8005550100.42@A.example":   {ID: "8005550100.42", Domain: "a.example"},
		"on_call@a.example/charts":  {"on_call", "a.example", "/charts"},
		"on_call/charts@2":          {ID: "on_call", Path: "/charts@2"},
		"msg:5550100@other.example": {ID: "5550100", Domain: "other.example"},
		"@a.example":                {},
		"/charts":                   {},
		"5550100@":                  {},
	} {
		if got, err := ParseDevice(id); got != want || (err != nil) != (want == Device{}) {
			t.Errorf("%s: got %#v, %v", id, got, err)
		}
	}
	same(t, Device{"1", "a.example", "/charts"}.URL(), "http://wctp.a.example/wctp")
	same(t, Device{ID: "1"}.URL(), "")
}

// An address survives being printed, and its URL leads to no other host.
func FuzzParseAddress(f *testing.F) {
	for _, test := range addresses {
		f.Add(test.address)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if d, err := ParseDevice(s); err == nil {
			if again, err := ParseDevice(d.String()); again != d {
				t.Errorf("%#v became %#v, %v", d, again, err)
			}
		}
		a, err := ParseAddress(s)
		if err != nil {
			return
		}
		if again, err := ParseAddress(a.String()); again != a {
			t.Errorf("%#v became %#v, %v", a, again, err)
		}
		u, err := url.Parse(a.URL())
		if err != nil || u.User != nil || u.Scheme != cmp.Or(a.Protocol, "http") || u.Hostname() != a.Domain && u.Hostname() != "wctp."+a.Domain {
			t.Errorf("%#v is routed to %s, %v", a, a.URL(), err)
		}
	})
}
