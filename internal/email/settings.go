package email

import (
	"cmp"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

const minSize, defaultSize, maxSize = 1 << 10, 10 << 20, 25 << 20

// MaxSize is the most bytes in a mail, given an input's max_size.
func MaxSize(setting int) int { return cmp.Or(setting, defaultSize) }

// Validate adds the mistakes in the keys that all mail inputs have.
func Validate(p *mistakes.List, size int, banners []string) {
	p.Add(MaxSize(size) < minSize || size > maxSize, "max_size", "%d is out of range: give %d to %d bytes", size, minSize, maxSize)
	for _, banner := range banners {
		p.Add(strings.Trim(banner, "* \t\r\n") == "", "banners", "%q would match any mail: give the banner's words", banner)
	}
}
