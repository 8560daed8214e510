package gateway

import (
	"context"
	"net/netip"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const (
	// A request of up to smallBody bytes and fewRecipients waits for nothing.
	smallBody     = 16 << 10
	fewRecipients = 10

	// Larger bodies share largeBodies bytes while they arrive.
	largeBodies = 8 << 20
	bodyWait    = 2 * time.Second
	// Parsed and stored, they take many times their size, so they do that in turns.
	turns    = 2
	turnWait = 10 * time.Second
)

// reserve takes from a budget until the request has been answered. Strangers
// count as one address, so together they get one share.
func (x *exchange) reserve(ctx context.Context, budget *limit.Budget, amount int, patience time.Duration) error {
	holder := x.remote
	if x.place.Stranger() {
		holder = netip.Addr{}
	}
	giveBack, ok := budget.Take(ctx, holder, amount, patience)
	if !ok {
		return failure(wctp.CodeInternalError, "too many large requests at once: try again")
	}
	x.reserved = append(x.reserved, giveBack)
	return nil
}

func (x *exchange) takeTurn(ctx context.Context) error {
	if x.hasTurn {
		return nil
	}
	x.hasTurn = true
	return x.reserve(ctx, x.turns, 1, turnWait)
}

func (x *exchange) release() {
	for _, giveBack := range x.reserved {
		giveBack()
	}
}
