package engine

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"log/slog"
	"time"

	"github.com/pressly/goose/v3"
)

// progressGap is the time between two lines about an upgrade that is under way.
const progressGap = 2 * time.Second

// Formats are the migrations of one database. Each is one transaction, so an
// upgrade that is killed leaves a whole format.
type Formats struct{ provider *goose.Provider }

// NewFormats takes the migrations from a folder of that name.
func NewFormats(db *sql.DB, dialect goose.Dialect, files fs.FS, options ...goose.ProviderOption) (Formats, error) {
	files, err := fs.Sub(files, "migrations")
	if err != nil {
		return Formats{}, err
	}
	provider, err := goose.NewProvider(dialect, db, files, append(options, goose.WithDisableGlobalRegistry(true))...)
	return Formats{provider}, err
}

// versions refuses a later format, before anything is written to it.
func (f Formats) versions(ctx context.Context) (stored, ours int64, err error) {
	stored, ours, err = f.provider.GetVersions(ctx)
	if err == nil && stored > ours {
		err = fmt.Errorf("it has format %d, and this release reads up to %d: run the newer pagerbridge that wrote it", stored, ours)
	}
	return stored, ours, err
}

// Check refuses a database in any format but this release's.
func (f Formats) Check(ctx context.Context) error {
	stored, ours, err := f.versions(ctx)
	if err == nil && stored < ours {
		err = fmt.Errorf("it has format %d, and this release needs %d: `pagerbridge serve` upgrades it", stored, ours)
	}
	return err
}

// Upgrade brings a database to this release's format. The log may be nil.
func (f Formats) Upgrade(ctx context.Context, log *slog.Logger) error {
	stored, ours, err := f.versions(ctx)
	if err != nil || stored == ours {
		return err
	}
	if log == nil || stored == 0 {
		log = slog.New(slog.DiscardHandler)
	}
	log.Info("upgrading the store: nothing is accepted or sent until that is done", "from", stored, "to", ours)
	done := make(chan error, 1)
	go func() {
		_, err := f.provider.Up(ctx)
		done <- err
	}()
	start, progress := time.Now(), time.NewTicker(progressGap)
	defer progress.Stop()
	for {
		select {
		case <-progress.C:
			log.Info("still upgrading the store", "seconds", int(time.Since(start).Seconds()))
		case err := <-done:
			if err == nil {
				log.Info("the store is upgraded", "format", ours, "seconds", int(time.Since(start).Seconds()))
			}
			return err
		}
	}
}
