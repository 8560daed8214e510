// Package work runs the transactions that change records: it loads them, lets the
// rules act, saves them, and announces what happened once that is durable.
package work
