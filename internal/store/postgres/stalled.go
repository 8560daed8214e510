package postgres

import "time"

// stallTime is how long a node that has frozen, or been cut off, keeps its locks.
const stallTime = 4 * time.Second

// endStalled ends the sessions of any node that has stopped in the middle of sending a
// batch, or of reading its results. The server does not count those as idle, so they
// would keep their pages and lines locked until TCP gave up, hours later.
func (s *Store) endStalled() {
	for pause(s.open, time.Second) {
		ctx, done := s.bounded(s.open)
		_ = pooled{ctx, s.pool}.send(command(`
			SELECT pg_terminate_backend(pid) FROM pg_stat_activity
			WHERE application_name = $1 AND datname = current_database() AND usename = session_user
			AND state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite') AND state_change < clock_timestamp() - $2::interval`,
			applicationName, stallTime))
		done()
	}
}
