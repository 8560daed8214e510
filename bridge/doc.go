// Package bridge is the core of pagerbridge: the message model, the directory
// that turns a recipient into devices, and the dispatcher that carries pages
// out and responses back. It knows no protocol and no database.
//
// An input calls [Bridge.Submit], which returns once the page is durable in
// the [Store]. [Bridge.Run] takes waiting deliveries from the store and hands
// them to a [Link]. What a link hears back goes to its [Reporter].
//
// All that is known about one message is one [Record]. Every change loads the
// record, applies one fact, lets the rules in advance.go draw the consequences
// and saves it, in one transaction. Nothing that matters lives only in memory.
package bridge
