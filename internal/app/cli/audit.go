package cli

import (
	"context"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
)

// audited puts what a command is about to show or do in the audit log.
func audited(ctx context.Context, s bridge.Store, entry audit.Entry) error {
	entry.User = operator()
	return audit.Record(ctx, s, entry)
}
