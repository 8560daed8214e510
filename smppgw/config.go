package smppgw

import (
	"math"
	"regexp"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

// LinkConfig describes an account at an SMSC. Address and SystemID are
// required; every other zero value means the default.
type LinkConfig struct {
	// Address is the SMSC's host:port.
	Address string `toml:"address"`
	// TLS wraps the connection. CAFile, if set, replaces the system's certificates.
	TLS    bool   `toml:"tls"`
	CAFile string `toml:"ca_file"`

	// The next five are as the carrier gives them.
	SystemID     string        `toml:"system_id"`
	Password     bridge.Secret `toml:"password"`
	SystemType   string        `toml:"system_type"`
	AddressRange string        `toml:"address_range"`
	ServiceType  string        `toml:"service_type"`
	// Bind is "transceiver" (the default), "pair" for a transmitter and a
	// receiver, or "transmitter", which hears no receipts or replies.
	Bind string `toml:"bind"`

	// Source is the number or name that pages come from; by default the SMSC chooses.
	Source string `toml:"source"`
	// CountryCode, such as "1" or "44", is put before the national numbers that
	// the SMSC gives in texts and receipts.
	CountryCode string `toml:"country_code"`
	// These replace the type of number and numbering plan that an address suggests.
	SourceTON      *int `toml:"source_ton"`
	SourceNPI      *int `toml:"source_npi"`
	DestinationTON *int `toml:"destination_ton"`
	DestinationNPI *int `toml:"destination_npi"`

	// Window is the most submit_sm that may await a response; 10 by default.
	Window int `toml:"window"`
	// Rate is the most submit_sm in a second; no limit by default.
	Rate float64 `toml:"rate"`
	// ThrottlePause is how long the link rests when told it is too fast; 1 s by default.
	ThrottlePause bridge.Duration `toml:"throttle_pause"`
	// KeepAlive is the silence after which enquire_link is sent; 30 s by default.
	KeepAlive bridge.Duration `toml:"keep_alive"`
	// ResponseTimeout is the wait for each response; 60 s by default.
	ResponseTimeout bridge.Duration `toml:"response_timeout"`
	// ConnectTimeout is the wait to connect and bind; 10 s by default.
	ConnectTimeout bridge.Duration `toml:"connect_timeout"`
	// Reconnect is the wait after failing to reach the SMSC; 500 ms by default.
	Reconnect bridge.Duration `toml:"reconnect"`

	// Alphabet is "gsm" (the default), "ascii", "latin1" or "ucs2".
	Alphabet string `toml:"alphabet"`
	// DataCoding announces the Alphabet; by default 0, 0, 3 and 8 in that order.
	DataCoding *int `toml:"data_coding"`
	// NoUCS2 has characters outside the Alphabet respelled, not sent in UCS-2.
	NoUCS2 bool `toml:"no_ucs2"`
	// LongMessages is "udh" (the default), "udh16", "sar" or "payload".
	LongMessages string `toml:"long_messages"`
	// MaxData is the most bytes in a binary page; 399, or three parts, by default.
	MaxData int `toml:"max_data"`
	// JoinTimeout is the wait for the rest of a phone's long text; 5 min by default.
	JoinTimeout bridge.Duration `toml:"join_timeout"`
	// Validity is how the deadline is sent: "relative" (the default), "absolute" or "omit".
	Validity string `toml:"validity"`
	// NoPriority sends high-priority pages with priority_flag 0 like the rest.
	NoPriority bool `toml:"no_priority"`

	// Receipts says which parts of a page need one: "all" (the default), "any"
	// or "none", which asks for none.
	Receipts string `toml:"receipts"`
	// ReceiptIDs says how receipts write an id: "auto" (the default), "same" as
	// the response did, in "decimal" where it used hex, or in "hex" for the reverse.
	ReceiptIDs string `toml:"receipt_ids"`

	// These move statuses of submit_sm_resp into another class.
	TemporaryStatuses []int64 `toml:"temporary_statuses"`
	PermanentStatuses []int64 `toml:"permanent_statuses"`
	ThrottleStatuses  []int64 `toml:"throttle_statuses"`
	LinkStatuses      []int64 `toml:"link_statuses"`

	// Trace logs the header of each PDU, and never a password or any text.
	Trace bool `toml:"trace"`
}

const (
	maxWindow        = 10000
	minRate, maxRate = 0.01, 1e6
	maxData          = 255 * 133
	maxName          = 11
)

var countryCodeForm = regexp.MustCompile(`^[1-9][0-9]{0,2}$`)

func validateText(p *mistakes.List, key, value string, longest int) {
	p.Add(len(value) > longest || strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }),
		key, "does not fit SMPP: use at most %d printable ASCII characters", longest)
}

func validateOctet(p *mistakes.List, key string, value *int) {
	p.Add(value != nil && (*value < 0 || *value > math.MaxUint8), key, "is out of range: use 0 to 255")
}

// Validate returns every mistake in the configuration. It does no I/O.
func (c LinkConfig) Validate() []bridge.Problem {
	var p mistakes.List
	c.validateAccount(&p)
	c.validateFlow(&p)
	c.validateMessages(&p)
	return p
}

func (c LinkConfig) validateAccount(p *mistakes.List) {
	p.Add(c.Address == "", "address", `is missing: write the SMSC's like "smsc.example.net:2775"`)
	p.Add(c.Address != "" && mistakes.Host(c.Address) == "", "address", `%q is no host and port: write it like "smsc.example.net:2775"`, c.Address)
	p.Add(c.CAFile != "" && !c.TLS, "ca_file", "needs tls = true: set that, or remove this")
	p.Add(c.SystemID == "", "system_id", "is missing: set it to the account's name at the SMSC")
	// Providers issue longer names and passwords than the specification allows.
	validateText(p, "system_id", c.SystemID, 64)
	validateText(p, "password", string(c.Password), 64)
	validateText(p, "system_type", c.SystemType, 12)
	validateText(p, "address_range", c.AddressRange, 40)
	validateText(p, "service_type", c.ServiceType, 5)
	p.OneOf("bind", c.Bind, "transceiver", "pair", "transmitter")
	if _, isNumber := phoneNumber(c.Source); !isNumber {
		validateText(p, "source", c.Source, maxName)
	}
	p.Add(c.CountryCode != "" && !countryCodeForm.MatchString(c.CountryCode), "country_code", `%q is no country's code: write it like "1" or "44"`, c.CountryCode)
	validateOctet(p, "source_ton", c.SourceTON)
	validateOctet(p, "source_npi", c.SourceNPI)
	validateOctet(p, "destination_ton", c.DestinationTON)
	validateOctet(p, "destination_npi", c.DestinationNPI)
}

func (c LinkConfig) validateFlow(p *mistakes.List) {
	p.Add(c.Window < 0 || c.Window > maxWindow, "window", "%d is out of range: use 1 to %d", c.Window, maxWindow)
	rateFits := c.Rate == 0 || c.Rate >= minRate && c.Rate <= maxRate
	p.Add(!rateFits, "rate", "%v is out of range: use %v to %.0f messages a second", c.Rate, minRate, maxRate)
	for _, timer := range []struct {
		key   string
		value bridge.Duration
	}{
		{"throttle_pause", c.ThrottlePause}, {"keep_alive", c.KeepAlive}, {"response_timeout", c.ResponseTimeout},
		{"connect_timeout", c.ConnectTimeout}, {"reconnect", c.Reconnect}, {"join_timeout", c.JoinTimeout},
	} {
		p.Add(timer.value < 0, timer.key, `is negative: write it like "10s"`)
	}
	listed := map[int64]string{}
	for _, list := range c.overrides() {
		for _, status := range list.statuses {
			p.Add(status < 1 || status > math.MaxUint32, list.key, "%d is no error status: write one like 0x45", status)
			p.Add(listed[status] != "", list.key, "0x%02X is already in %s: list it once", status, listed[status])
			listed[status] = list.key
		}
	}
}

func (c LinkConfig) validateMessages(p *mistakes.List) {
	p.OneOf("alphabet", c.Alphabet, "gsm", "ascii", "latin1", "ucs2")
	validateOctet(p, "data_coding", c.DataCoding)
	p.Add(c.NoUCS2 && c.Alphabet == "ucs2", "no_ucs2", `cannot be used with alphabet = "ucs2": remove one of them`)
	p.OneOf("long_messages", c.LongMessages, "udh", "udh16", "sar", "payload")
	p.Add(c.MaxData < 0 || c.MaxData > maxData, "max_data", "%d is out of range: use 1 to %d", c.MaxData, maxData)
	p.OneOf("validity", c.Validity, "relative", "absolute", "omit")
	p.OneOf("receipts", c.Receipts, "all", "any", "none")
	p.OneOf("receipt_ids", c.ReceiptIDs, "auto", "same", "decimal", "hex")
}
