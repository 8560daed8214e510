package postgres

import (
	"context"
	"embed"
	"errors"
	"maps"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"

	"github.com/pagerbridge/pagerbridge/internal/store/engine"
)

const (
	applicationName = "pagerbridge"

	poolSize    = 16
	connectTime = 3 * time.Second
	// upgradeWait is how many seconds a node waits for another's upgrade.
	upgradeWait = 600
)

//go:embed migrations
var migrations embed.FS

func parseURL(url string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, errors.New("not a PostgreSQL URL that can be used") // err may quote the password
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTime
	}
	conn.DialFunc = (&net.Dialer{KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 5 * time.Second, Interval: time.Second, Count: 5}}).DialContext
	severalHosts := slices.ContainsFunc(conn.Fallbacks, func(other *pgconn.FallbackConfig) bool {
		return other.Host != conn.Host || other.Port != conn.Port
	})
	if severalHosts && conn.ValidateConnect == nil && !strings.Contains(url, "target_session_attrs=") {
		conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	maps.Copy(conn.RuntimeParams, map[string]string{
		"application_name": applicationName,
		// A node that freezes inside a transaction must not keep its locks.
		"idle_in_transaction_session_timeout": stallTime.String(),
		"default_transaction_isolation":       "read committed",
	})
	return config, nil
}

// withFormats uses connections of its own, free of the pool's limits on locks and plans.
func withFormats(config *pgx.ConnConfig, use func(engine.Formats) error) error {
	db := stdlib.OpenDB(*config.Copy(), stdlib.OptionAfterConnect(insistOnSync))
	defer db.Close()
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, upgradeWait))
	if err != nil {
		return err
	}
	formats, err := engine.NewFormats(db, goose.DialectPostgres, migrations, goose.WithSessionLocker(locker))
	if err != nil {
		return err
	}
	return use(formats)
}

func newPool(ctx context.Context, config *pgxpool.Config) (*pgxpool.Pool, error) {
	config.MaxConns, config.AfterConnect = poolSize, insistOnSync
	maps.Copy(config.ConnConfig.RuntimeParams, map[string]string{
		// Far less than deadlock_timeout. The transaction is then tried again.
		"lock_timeout": "150ms",
		// A plan is made once, perhaps while the tables are empty, and must still
		// serve when an outage has made them large. That leaves walks along an index.
		"plan_cache_mode": "force_generic_plan", "jit": "off",
		"enable_seqscan": "off", "enable_bitmapscan": "off", "enable_sort": "off", "enable_hashjoin": "off", "enable_mergejoin": "off",
	})
	return pgxpool.NewWithConfig(ctx, config)
}

// insistOnSync overrides a server that would acknowledge a commit before it is
// on disk, and leaves any stricter setting alone.
func insistOnSync(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, `SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`)
	return err
}

// release gives a connection back. One that has timed out is cancelling its statement
// in the background, and must not hold a place in the pool for as long as that takes.
func release(conn *pgxpool.Conn) {
	if conn.Conn().IsClosed() {
		conn.Hijack()
	}
	conn.Release()
}
