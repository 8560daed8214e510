package postgres

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// The SQLSTATEs that are acted on.
const (
	readOnly    = "25006"
	deadlock    = "40P01"
	lockTimeout = "55P03"
)

// sqlState returns the code with which the server refused a statement, and so
// rolled its transaction back. It is empty for a session that ended.
func sqlState(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.SeverityUnlocalized == "ERROR" {
		return refusal.Code
	}
	return ""
}

// markUnfit marks an error that lies in the data: a bad value, a broken constraint,
// a value too large, or an objection by a trigger.
func markUnfit(err error) error {
	if code := sqlState(err); code != "" && slices.Contains([]string{"22", "23", "54", "P0"}, code[:2]) {
		return fmt.Errorf("%w: %w", storage.ErrUnfit, err)
	}
	return err
}

// markUnsure marks the error of a batch that ended in COMMIT, unless the server
// refused the batch or never got it.
func markUnsure(err error) error {
	if err == nil || sqlState(err) != "" || pgconn.SafeToRetry(err) {
		return err
	}
	return fmt.Errorf("%w: %w", storage.ErrUnsure, err)
}
