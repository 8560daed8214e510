package bridge

// ID numbers a message in its store.
type ID int64
