package directory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A pass is a sender's claim to reach guarded subscribers.
type pass struct {
	code    string
	trusted bool
	// origin, if set, is whose wrong codes are counted.
	origin *page.Origin
}

func passOf(s page.Submission) pass {
	return pass{code: s.AuthorizationCode, trusted: s.Trusted, origin: &s.Origin}
}

// checkCode refuses a sender who has none of the codes that guard a name.
func (d *Directory) checkCode(p pass, name string, codes ...setting.Secret) *page.Refusal {
	if p.trusted || len(codes) == 0 || slices.Contains(codes, "") {
		return nil
	}
	right := slices.ContainsFunc(codes, func(code setting.Secret) bool { return code.Matches(p.code) })
	if o := p.origin; o != nil {
		// Not by address: all mail comes from one relay, and its other senders' alarms must pass.
		sender := cmp.Or(o.Account, o.Input+" "+strings.ToLower(o.Sender))
		if refusal := d.countGuess(sender, d.Key(name), p.code, right); refusal != nil {
			return refusal
		}
	}
	if !right {
		return page.Refuse(page.WrongCode, "recipient %q needs its authorization code", name)
	}
	return nil
}

// relayCode returns an authorization code if it is for the next hop, and
// nothing if it is for a subscriber here, whose secret it would give away,
// or for a recipient who is forwarded.
func (d *Directory) relayCode(p *Plan, code string) string {
	if code == "" || len(code) > page.MaxID || d.IsNamed(p.Message.Recipient) || len(p.Why) > 0 || d.guardsOf(p.Message.Recipient) != nil {
		return ""
	}
	for _, target := range slices.Concat(p.Targets, p.Back) {
		for _, device := range target.Devices {
			if slices.ContainsFunc(d.guardsOf(device.Address), func(guard setting.Secret) bool { return guard.Matches(code) }) {
				return ""
			}
		}
	}
	return code
}
