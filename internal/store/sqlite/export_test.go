package sqlite

import "github.com/pagerbridge/pagerbridge/internal/core/storage"

// EachUrgency is the condition under which timers are searched.
const EachUrgency = eachUrgency

// File moves the journal's finished records to the tables, or all of them.
func File(t storage.Tx, all bool) error { return t.(*tx).file(all) }

// Exec runs a statement on the writer's connection.
func Exec(t storage.Tx, statement string) error { return t.(*tx).db.exec(statement) }
