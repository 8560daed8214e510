package httplink

import (
	"cmp"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/sms"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const defaultWindow, maxWindow = 4, 64

// Config describes the request that sends a page. Only URL is required.
type Config struct {
	// URL, the values of Headers, and Body are templates. Any of them may hold a password.
	URL     bridge.Secret            `toml:"url"`
	Headers map[string]bridge.Secret `toml:"headers"`
	Body    bridge.Secret            `toml:"body"`
	// Method is POST by default if there is a Body, and else GET.
	Method string `toml:"method"`
	// Password fills in {password}. With a User, the two are also sent by Basic.
	User     string        `toml:"user"`
	Password bridge.Secret `toml:"password"`

	// These are regular expressions on the answer's body. Success must match for a
	// page to be sent, and Held says that it waits at the provider. After Retry it is
	// sent again, and after Failure it fails.
	Success string `toml:"success"`
	Held    string `toml:"held"`
	Retry   string `toml:"retry"`
	Failure string `toml:"failure"`

	// Alphabet, if set, has the bridge respell what the provider would garble.
	Alphabet string `toml:"alphabet"`
	// CheckURL is fetched by Check, with the same headers and login.
	CheckURL bridge.Secret `toml:"check_url"`
	CAFile   string        `toml:"ca_file"`
	// Window is how many requests may be under way at once; 4 by default.
	Window int `toml:"window"`
}

var headerName = regexp.MustCompile("^[A-Za-z0-9!#$%&'*+.^_`|~-]+$")

// Validate returns every mistake in the configuration. None quotes a template.
func (c Config) Validate() []bridge.Problem {
	var p mistakes.List
	checkURL(&p, "url", string(c.URL))
	p.OneOf("method", c.method(), http.MethodGet, http.MethodPost, http.MethodPut)
	c.checkHeaders(&p)
	c.checkBody(&p)
	c.checkCheckURL(&p)
	p.Add(c.URL != "" && !c.usesText(), "url", "the page would have no words: put {text} in url or body")
	p.Add(c.Password == "" && c.uses("{password}"), "password", "a template has {password}: set it")
	p.Add(c.Password != "" && c.User == "" && !c.uses("{password}"), "password", "nothing sends it: set user, or put {password} in a template")
	for _, e := range [][2]string{{"success", c.Success}, {"held", c.Held}, {"retry", c.Retry}, {"failure", c.Failure}} {
		_, err := regexp.Compile(e[1])
		p.Add(err != nil, e[0], "%v", err)
	}
	p.OneOf("alphabet", c.Alphabet, string(sms.GSM), string(sms.ASCII), string(sms.Latin1))
	_, err := trust.Client(c.CAFile)
	p.Add(err != nil, "ca_file", "%v", err)
	p.Add(c.Window < 0 || c.Window > maxWindow, "window", "%d is out of range: use 1 to %d", c.Window, maxWindow)
	return p
}

// Warnings returns what is valid, but unwise.
func (c Config) Warnings() []bridge.Problem {
	var p mistakes.List
	u, err := web.ParseURL(sample().fill(string(c.URL), forURL))
	p.Add(err == nil && web.InClear(u), "url", "pages and passwords cross the network in clear: use https")
	return p
}

func (c Config) method() string {
	if c.Body == "" {
		return strings.ToUpper(cmp.Or(c.Method, http.MethodGet))
	}
	return strings.ToUpper(cmp.Or(c.Method, http.MethodPost))
}

// uses reports whether the request for a page has a placeholder.
func (c Config) uses(name string) bool {
	templates := append(slices.Collect(maps.Values(c.Headers)), c.URL, c.Body)
	return slices.ContainsFunc(templates, func(template bridge.Secret) bool { return strings.Contains(string(template), name) })
}

func (c Config) usesText() bool {
	return slices.ContainsFunc([]string{"{text}", "{text_html}", "{text_json}"}, c.uses)
}

func checkPlaceholders(p *mistakes.List, key, template string) {
	for _, name := range placeholder.FindAllString(template, -1) {
		_, known := sample()[name]
		p.Add(!known, key, "has the unknown placeholder %s: use %s", name, strings.Join(slices.Sorted(maps.Keys(sample())), ", "))
	}
}

// server matches a URL up to its path.
var server = regexp.MustCompile(`^[^/]*//[^/?#]*`)

func checkURL(p *mistakes.List, key, template string) {
	checkPlaceholders(p, key, template)
	_, query, _ := strings.Cut(template, "?")
	checkNested(p, key, formFields(query)...)
	switch _, err := web.ParseURL(sample().fill(template, forURL)); {
	case placeholder.MatchString(server.FindString(template)):
		p.Add(true, key, "has a placeholder before its path, so a page could choose the server: write the server out")
	case err != nil:
		p.Add(true, key, "%v", err)
	case strings.ContainsAny(template, " #"):
		p.Add(true, key, "has a space or a #, which would cut it short: write %%20 or %%23")
	}
}

func (c Config) checkCheckURL(p *mistakes.List) {
	if template := string(c.CheckURL); template != "" {
		checkURL(p, "check_url", template)
		p.Add(placeholder.MatchString(strings.ReplaceAll(template, "{password}", "")), "check_url", "is fetched without a page: use no placeholder but {password}")
		p.Add(server.FindString(template) != server.FindString(string(c.URL)), "check_url", "gets the link's login, so it must start with the same server as url")
	}
}

func (c Config) checkHeaders(p *mistakes.List) {
	seen := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(c.Headers)) {
		key, value, canonical := "headers."+name, string(c.Headers[name]), http.CanonicalHeaderKey(name)
		checkPlaceholders(p, key, value)
		checkNested(p, key, value)
		p.Add(!headerName.MatchString(name), key, "is no name for a header")
		p.Add(value != forHeader(value), key, "has a line break or another control character: remove it")
		p.Add(seen[canonical], key, "is set twice, since names ignore case")
		p.Add(slices.Contains([]string{"Host", "Content-Length", "Transfer-Encoding", "Connection"}, canonical), key, "is set by the bridge: remove it")
		p.Add(canonical == "Authorization" && c.User != "", key, "user is set too: keep one of them")
		p.Add(canonical == "Content-Type" && placeholder.MatchString(value), key, "decides how the body is escaped, so it takes no placeholder")
		seen[canonical] = true
	}
}

func (c Config) checkBody(p *mistakes.List) {
	if c.Body == "" {
		return
	}
	checkPlaceholders(p, "body", string(c.Body))
	p.Add(c.method() == http.MethodGet, "body", `a GET has none: set method = "POST"`)
	if f, known := formatOf(c.contentType()); !known {
		p.Add(true, "body", "values can be escaped only for JSON, a form, XML or text/plain: name one as Content-Type in headers")
	} else {
		p.Add(!f.holds(string(c.Body)), "body", "%s", f.advice)
		checkNested(p, "body", f.fields(string(c.Body))...)
	}
}

var (
	looksLikeJSON = regexp.MustCompile(`^\s*(\{\s*"|\[\s*[{"])`)
	looksLikeForm = regexp.MustCompile(`^[\w.%\[\]-]+=\S*$`)
)

// contentType is the operator's, or else what the body clearly is.
func (c Config) contentType() string {
	for name, value := range c.Headers {
		if strings.EqualFold(name, "Content-Type") {
			return string(value)
		}
	}
	switch {
	case looksLikeJSON.MatchString(string(c.Body)):
		return "application/json"
	case looksLikeForm.MatchString(string(c.Body)):
		return "application/x-www-form-urlencoded"
	}
	return ""
}
