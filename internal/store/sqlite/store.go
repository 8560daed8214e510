package sqlite

import (
	"cmp"
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	driver "modernc.org/sqlite"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/clock"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
)

// busyTimeout is the wait for a visiting command's transaction.
const busyTimeout = "busy_timeout(5000)"

//go:embed migrations
var migrations embed.FS

// Store is a store in one file, served by one process.
type Store struct {
	db          *sql.DB
	lock        *flock.Flock
	writer      *writer
	checkpoints sync.WaitGroup
}

// Open opens or creates a store to serve it, and refuses one that
// another process serves.
func Open(ctx context.Context, path string, options engine.Options) (_ *Store, err error) {
	s := new(Store)
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()
	file, err := createPrivate(path)
	if err != nil {
		return nil, err
	}
	s.lock = flock.New(file + ".lock")
	if locked, err := s.lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, errors.New("another pagerbridge is serving it: stop that one, or give this one its own store")
	}
	if err := s.connect(ctx, file, options, func(formats engine.Formats) error { return formats.Upgrade(ctx, options.Log) }); err != nil {
		return nil, err
	}
	return s, nil
}

// Visit opens a store that exists, which another process may be serving.
func Visit(ctx context.Context, path string) (*Store, error) {
	s := new(Store)
	file, err := filepath.Abs(path)
	if _, statErr := os.Stat(file); errors.Is(statErr, fs.ErrNotExist) {
		err = errors.New("it does not exist yet: `pagerbridge serve` creates it")
	} else if err == nil {
		err = cmp.Or(statErr, s.connect(ctx, file, engine.Options{}, func(formats engine.Formats) error { return formats.Check(ctx) }))
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// createPrivate makes sure that the file exists and, if new, that only its
// owner can read it; SQLite gives its other files the same mode. It returns
// the file's one true name, so that two names cannot take two locks.
func createPrivate(path string) (string, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		err = file.Close()
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return "", err
	}
	return filepath.Abs(path)
}

func (s *Store) connect(ctx context.Context, file string, options engine.Options, prepare func(engine.Formats) error) (err error) {
	// As in SQLite's own builds, a sync need not wait for the file's times. Where
	// there is no such call, the full sync stays.
	_, _ = driver.Fdatasync(true)
	settings := url.Values{"_pragma": {busyTimeout, "synchronous(FULL)", "fullfsync(ON)", "secure_delete(ON)", "journal_size_limit(67108864)"}}
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file), "/"), RawQuery: settings.Encode()}
	if s.db, err = sql.Open("sqlite", name.String()); err != nil {
		return err
	}
	s.db.SetMaxOpenConns(5)
	s.db.SetMaxIdleConns(5)
	var tables, ours int
	err = s.db.QueryRowContext(ctx, `
		SELECT count(*), count(*) FILTER (WHERE name IN ('queue', 'goose_db_version')) FROM sqlite_schema WHERE type = 'table'`).Scan(&tables, &ours)
	if err != nil {
		return err
	}
	if tables > 0 && ours == 0 {
		return errors.New("this database belongs to another program: name a new file")
	}
	formats, err := engine.NewFormats(s.db, goose.DialectSQLite3, migrations)
	if err != nil {
		return err
	}
	if err := prepare(formats); err != nil {
		return err
	}
	steady := clock.New()
	if err := loadClock(reader{ctx, s.db}, steady); err != nil {
		return err
	}
	if _, err := s.db.ExecContext(ctx, `PRAGMA journal_mode = WAL`); err != nil {
		return err
	}
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return err
	}
	if _, err := conn.ExecContext(ctx, fmt.Sprintf(`PRAGMA cache_size = -8192; PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = %d`, logPages)); err != nil {
		return errors.Join(err, conn.Close())
	}
	s.writer = newWriter(conn, steady, options)
	if serving := s.lock != nil; serving {
		s.writer.erased = !s.writer.emptyLog() // the last run may have been killed just after erasing
	}
	go s.writer.run()
	s.checkpoints.Go(s.checkpoint)
	return nil
}

// Update implements storage.Store. Concurrent calls share a commit.
func (s *Store) Update(ctx context.Context, change func(storage.Tx) error) error {
	return s.writer.update(ctx, change)
}

// View implements storage.Store.
func (s *Store) View(ctx context.Context, read func(storage.View) error) error {
	return read(view{db: reader{ctx, s.db}, writer: s.writer, now: s.writer.now()})
}

// Backup copies the store while it is in use. The copy gets its name only once it is whole and synced.
func (s *Store) Backup(ctx context.Context, path string) error {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, fmt.Errorf("%s exists already: name a new file", path))
	}
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-*")
	if err != nil {
		return err
	}
	defer os.Remove(partial.Name())
	name, err := filepath.Abs(partial.Name())
	if err == nil {
		_, err = s.db.ExecContext(ctx, `VACUUM INTO $1`, name)
	}
	if err := errors.Join(err, partial.Sync(), partial.Close()); err != nil {
		return err
	}
	return os.Rename(partial.Name(), path)
}

// Node implements storage.Store.
func (s *Store) Node() record.NodeID { return s.writer.node }

// Serial implements storage.Store.
func (s *Store) Serial() bool { return true }

// Changes implements storage.Store. No other process serves the file.
func (s *Store) Changes() <-chan struct{} { return nil }

// Close finishes the commit under way and releases the file.
func (s *Store) Close() error {
	var errs []error
	if s.writer != nil {
		errs = append(errs, s.writer.stop())
		s.checkpoints.Wait()
	}
	if s.db != nil {
		errs = append(errs, s.db.Close())
	}
	if s.lock != nil {
		errs = append(errs, s.lock.Close())
	}
	return errors.Join(errs...)
}
