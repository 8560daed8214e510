package fit

import (
	"fmt"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Quote gives enough of a body to know it by.
func Quote(body page.Body) string {
	const length = 60
	if body.Binary() {
		return fmt.Sprintf("%d bytes of data", len(body.Data))
	}
	start, rest := Layout{}.take(Tidy(body.Text, false), length, length)
	if rest != "" {
		start += cutMark
	}
	return `"` + start + `"`
}
