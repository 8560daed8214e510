package postgres

// Rows leave the queue and the timers from the front of their indexes, where each
// search then has to step over them. Autovacuum comes once a minute at best, which is
// too seldom under load, so a node vacuums these two tables itself.
const vacuumAfter = 10_000

// countDead notes rows that a commit has left dead.
func (s *Store) countDead(rows int) {
	if s.deadRows.Add(int64(rows)) >= vacuumAfter {
		signal(s.cluttered)
	}
}

func (s *Store) vacuum() {
	for {
		select {
		case <-s.cluttered:
		case <-s.open.Done():
			return
		}
		s.deadRows.Store(0)
		ctx, done := s.bounded(s.open)
		// If this fails, autovacuum does it later.
		_ = pooled{ctx, s.pool}.send(command(`VACUUM (SKIP_LOCKED, INDEX_CLEANUP, TRUNCATE false) queue, timers`))
		done()
	}
}
