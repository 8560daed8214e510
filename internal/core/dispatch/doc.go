// Package dispatch takes deliveries from the store to the links. It also keeps the
// links' health, fires timers, erases old messages and shares work between nodes.
package dispatch
