package directory

import (
	"fmt"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// returnAdvice names the line of configuration that would give a WCTP host its
// responses. It is for the operator, and follows the reason why there is no way back.
func (d *Directory) returnAdvice(m *page.Message) string {
	address := m.ReturnTo.Address
	if m.ReturnTo.Via != page.ViaHost || m.Origin.Dialect == "" || domainOf(address) == "" || len(address) > maxAddress || hasControl(address) {
		return ""
	}
	line := "push = \"URL\" or poll = true"
	// Some alert managers give their push URL as their name.
	if scheme, _, _ := strings.Cut(strings.ToLower(address), "://"); scheme == "http" || scheme == "https" {
		line = fmt.Sprintf("push = %q", address)
	}
	if m.Origin.Account != "" {
		return fmt.Sprintf(". Add %s to [account.%q]", line, m.Origin.Account)
	}
	return fmt.Sprintf(". Add [account.%q] with its networks or password, and %s", domainOf(strings.ToLower(address)), line)
}
