package sqlite

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

//go:embed migrations
var migrations embed.FS

// migrate brings a database to this release's format. One in a later format is
// refused before anything is written to it.
func migrate(ctx context.Context, db *sql.DB, dialect goose.Dialect, folder string, upgrade bool, options ...goose.ProviderOption) error {
	files, err := fs.Sub(migrations, "migrations/"+folder)
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, db, files, append(options, goose.WithDisableGlobalRegistry(true))...)
	if err != nil {
		return err
	}
	stored, ours, err := provider.GetVersions(ctx)
	switch {
	case err != nil:
		return err
	case stored > ours:
		return fmt.Errorf("it has format %d, and this release reads up to %d: run the newer pagerbridge that wrote it", stored, ours)
	case stored < ours && !upgrade:
		return fmt.Errorf("it has format %d, and this release needs %d: `pagerbridge serve` upgrades it", stored, ours)
	case stored < ours:
		_, err = provider.Up(ctx)
	}
	return err
}
