package bridge

import "github.com/pagerbridge/pagerbridge/internal/core/storage"

// A Store keeps records, and from each record's State, Due, Queue and Refs
// the indexes by which the bridge finds it again.
type Store = storage.Store

// A Tx changes the store. The records it has read stay as they are until it ends.
type Tx = storage.Tx

// A View reads the store.
type View = storage.View

// A Depth is how many entries a queue has, and when the oldest arrived.
type Depth = storage.Depth

// A Query is a Filter in the store's terms. Its Ref matches the sender's own
// id, or else the message with this ID.
type Query = storage.Query

// Keys are what a new record is found by.
type Keys = storage.Keys

// A ClaimedSlot is a delivery that a node has taken.
type ClaimedSlot = storage.ClaimedSlot

// A Filter selects messages. Its zero value selects the newest.
type Filter = storage.Filter

// NodeTimeout is how long a node may go without a heartbeat before the others
// take over its work.
const NodeTimeout = storage.NodeTimeout
