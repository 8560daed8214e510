// Package bridge is the public face of pagerbridge's core: the message model, the
// directory that turns a recipient into devices, and the Bridge that carries pages
// out and responses back. It knows no protocol and no database.
//
// An input calls [Bridge.Submit], which returns once the page is durable in
// the [Store]. [Bridge.Run] takes waiting deliveries from the store and hands
// them to a [Link]. What a link hears back goes to its [Reporter].
//
// All that is known about one message is one [Record]. Every change loads the
// record, applies one fact, lets the rules draw the consequences and saves it, in
// one transaction. Nothing that matters lives only in memory.
//
// Most types here are aliases of those in the packages under internal/core, where
// their fields and methods are documented.
package bridge
