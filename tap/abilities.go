package tap

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// maxPagerID is far above any operator's limit; the protocol sets none.
const maxPagerID = 64

// Abilities says which characters, and how many, reach a pager in one page.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	id := strings.Trim(strings.Map(func(r rune) rune {
		if strings.ContainsRune(l.config.IDStrip, r) {
			return -1
		}
		return r
	}, address), " ")
	if id == "" || len(id) > maxPagerID || !prints(id) {
		return bridge.Abilities{}, fmt.Errorf("a pager ID is 1 to %d printable ASCII characters", maxPagerID)
	}
	abilities := bridge.Abilities{Address: id, Carries: l.carriesText, Width: width}
	if l.config.Numeric.Match(id) {
		abilities.Carries = l.carriesNumeric
	}
	if !l.config.MultiBlock {
		abilities.MaxLength = l.config.blockSize()
		for _, field := range l.fields(id, "") {
			abilities.MaxLength -= len(field) + len("\r")
		}
		if abilities.MaxLength < 1 {
			return bridge.Abilities{}, errors.New("the pager ID leaves no room for text in a block")
		}
	}
	return abilities, nil
}

func (l *Link) carriesText(r rune) bool {
	return r == '\n' && l.config.LineBreaks || printable(r) && !strings.ContainsRune(l.config.Forbidden, r)
}

func (l *Link) carriesNumeric(r rune) bool {
	return strings.ContainsRune("0123456789 -", r) && l.carriesText(r)
}

// width counts both bytes of an escape pair.
func width(r rune) int {
	if r < ' ' {
		return 2
	}
	return 1
}

func (l *Link) fields(id, text string) []string {
	return append([]string{l.config.IDPrefix + id, text}, l.config.ExtraFields...)
}

// blocks frames a page. One that does not fit the Abilities is refused, since
// a terminal would garble or cut it and still say yes.
func (l *Link) blocks(page *bridge.Outbound) ([]wire.Block, error) {
	refuse := func(cause bridge.Cause, text string) error {
		return &bridge.Error{Class: bridge.Permanent, Cause: cause, Text: text}
	}
	abilities, err := l.Abilities(page.Address)
	if err != nil {
		return nil, refuse(bridge.UnknownRecipient, err.Error())
	}
	if page.Body.Binary() {
		return nil, refuse(bridge.NoBinary, "a paging terminal takes only text")
	}
	text := strings.TrimRight(page.Body.Text, " \n")
	payload, err := wire.JoinFields(l.fields(abilities.Address, text)...)
	if err != nil || strings.ContainsFunc(text, func(r rune) bool { return !abilities.Carries(r) }) {
		return nil, refuse(bridge.Unsupported, "the text has a character that this pager cannot show")
	}
	blocks := wire.Cut(payload, l.config.blockSize())
	if len(blocks) > 1 && !l.config.MultiBlock {
		return nil, refuse(bridge.TooLong, fmt.Sprintf("the text is over this pager's limit of %d characters", abilities.MaxLength))
	}
	return blocks, nil
}
