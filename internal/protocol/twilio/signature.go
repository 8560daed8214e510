package twilio

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"hash"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// isSigned reports whether a callback to a URL bears the signature of a key.
func isSigned(header http.Header, key bridge.Secret, called string, form url.Values) bool {
	algorithm := sha1.New
	if strings.Contains(header.Get("X-Twilio-Webhooks-Signature-Settings"), "HMAC_SHA256") {
		algorithm = sha256.New
	}
	offered := cmp.Or(header.Get("X-SignalWire-Signature"), header.Get("X-Twilio-Signature"))
	return slices.ContainsFunc([]string{called, withPortToggled(called)}, func(address string) bool {
		return hmac.Equal([]byte(offered), []byte(signature(algorithm, key, address, form)))
	})
}

func signature(algorithm func() hash.Hash, key bridge.Secret, address string, form url.Values) string {
	mac := hmac.New(algorithm, []byte(key))
	mac.Write([]byte(address))
	for _, name := range slices.Sorted(maps.Keys(form)) {
		for _, value := range slices.Compact(slices.Sorted(slices.Values(form[name]))) {
			mac.Write([]byte(name + value))
		}
	}
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

// withPortToggled drops a URL's port, or adds the usual one. Twilio signs either form.
func withPortToggled(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return address
	}
	host := strings.TrimSuffix(u.Host, ":"+u.Port())
	if u.Port() == "" {
		host += map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	}
	return strings.Replace(address, "://"+u.Host, "://"+host, 1)
}
