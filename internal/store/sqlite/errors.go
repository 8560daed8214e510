package sqlite

import (
	"errors"
	"fmt"

	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// resultCode returns SQLite's extended code for an error, or 0.
func resultCode(err error) int {
	if failure, ok := errors.AsType[*driver.Error](err); ok {
		return failure.Code()
	}
	return 0
}

// markUnfit marks an error that lies in the data.
func markUnfit(err error) error {
	switch primary := resultCode(err) & 0xff; primary {
	case codes.SQLITE_CONSTRAINT, codes.SQLITE_TOOBIG, codes.SQLITE_MISMATCH:
		return fmt.Errorf("%w: %w", storage.ErrUnfit, err)
	}
	return err
}

// markUnsure marks the error of a commit that was written but not synced, and so
// may be found in the log after a restart.
func markUnsure(err error) error {
	if resultCode(err) == codes.SQLITE_IOERR_FSYNC {
		return fmt.Errorf("%w: %w", storage.ErrUnsure, err)
	}
	return err
}
