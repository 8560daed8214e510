package webhook

import (
	"encoding/base64"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// The sizes of a key that Standard Webhooks allows.
const minKey, maxKey = 24, 64

// Config describes an account's webhook.
type Config struct {
	// URL may hold a password.
	URL bridge.Secret
	// Secret is "whsec_" and a key in base64. While it is being changed there are
	// several, with spaces between, and each signs.
	Secret bridge.Secret
	CAFile string
}

// Validate returns every mistake in the configuration, by the account's keys.
func (c Config) Validate() []bridge.Problem {
	var p mistakes.List
	_, err := web.ParseURL(string(c.URL))
	p.Add(err != nil, "webhook", "%v", err)
	p.Add(c.keys() == nil, "webhook_secret", `give "whsec_" and %d to %d random bytes in base64, as from: echo whsec_$(openssl rand -base64 32)`, minKey, maxKey)
	_, err = trust.Client(c.CAFile)
	p.Add(err != nil, "ca_file", "%v", err)
	return p
}

// Warnings returns what is valid, but unwise.
func (c Config) Warnings() []bridge.Problem {
	var p mistakes.List
	u, err := web.ParseURL(string(c.URL))
	p.Add(err == nil && web.InClear(u), "webhook", "replies cross the network in clear: use https")
	return p
}

// keys returns nil if any of the secrets is malformed.
func (c Config) keys() (keys [][]byte) {
	for secret := range strings.FieldsSeq(string(c.Secret)) {
		encoded, prefixed := strings.CutPrefix(secret, "whsec_")
		key, err := base64.StdEncoding.DecodeString(encoded)
		if !prefixed || err != nil || len(key) < minKey || len(key) > maxKey {
			return nil
		}
		keys = append(keys, key)
	}
	return keys
}
