package directory

import (
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A pass is a sender's claim to reach guarded subscribers.
type pass struct {
	code    string
	trusted bool
}

func (p pass) opens(codes ...setting.Secret) bool {
	return p.trusted || len(codes) == 0 || slices.ContainsFunc(codes, func(code setting.Secret) bool {
		return code == "" || code.Matches(p.code)
	})
}

func passOf(s page.Submission) pass { return pass{code: s.AuthorizationCode, trusted: s.Trusted} }

// relayCode returns an authorization code if it is for the next hop, and
// nothing if it is for a subscriber here, whose secret it would give away.
func (d *Directory) relayCode(p *Plan, code string) string {
	if code == "" || len(code) > page.MaxID || d.IsNamed(p.Message.Recipient) || d.guards[d.Key(p.Message.Recipient)] != nil {
		return ""
	}
	for _, target := range slices.Concat(p.Targets, p.Back) {
		for _, device := range target.Devices {
			if slices.ContainsFunc(d.guards[d.Key(device.Address)], func(guard setting.Secret) bool { return guard.Matches(code) }) {
				return ""
			}
		}
	}
	return code
}
