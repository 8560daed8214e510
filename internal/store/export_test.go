package store

import "github.com/pagerbridge/pagerbridge/bridge"

// File moves the journal's finished records to the tables, or all of them.
func File(t bridge.Tx, all bool) error { return t.(*tx).file(all) }
