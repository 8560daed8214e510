-- +goose Up

-- Times are nanoseconds since 1970. The record is the truth; every other
-- column and table is an index into it.
CREATE TABLE messages (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    received    INTEGER NOT NULL,
    state       TEXT NOT NULL,
    due         INTEGER,
    recipient   TEXT NOT NULL,
    sender      TEXT NOT NULL,
    ref         TEXT,
    fingerprint INTEGER NOT NULL,
    record      BLOB NOT NULL
);
CREATE INDEX messages_due ON messages (due) WHERE due IS NOT NULL;
CREATE INDEX messages_ref ON messages (ref, fingerprint) WHERE ref IS NOT NULL;
CREATE INDEX messages_recipient ON messages (recipient);
CREATE INDEX messages_sender ON messages (sender);
CREATE INDEX messages_state ON messages (state);

-- One row for each waiting delivery. See package index for head and status.
CREATE TABLE queue (
    link     TEXT NOT NULL,
    line     TEXT NOT NULL,
    rank     INTEGER NOT NULL,
    arrival  INTEGER NOT NULL,
    message  INTEGER NOT NULL,
    delivery INTEGER NOT NULL,
    head     INTEGER NOT NULL,
    status   INTEGER NOT NULL,
    node     INTEGER NOT NULL,
    PRIMARY KEY (link, line, rank, arrival, message, delivery)
) WITHOUT ROWID;
CREATE INDEX queue_heads ON queue (status, link, rank, arrival, message, delivery) WHERE head = 1;

-- The rows of queue for each link, since counting a million takes too long.
CREATE TABLE depths (
    link    TEXT PRIMARY KEY,
    waiting INTEGER NOT NULL
) WITHOUT ROWID;

-- Keys under which a link finds a delivery again, for receipts and replies.
CREATE TABLE refs (
    link     TEXT NOT NULL,
    key      TEXT NOT NULL,
    at       INTEGER NOT NULL,
    message  INTEGER NOT NULL,
    delivery INTEGER NOT NULL,
    PRIMARY KEY (link, key, at, message, delivery)
) WITHOUT ROWID;

-- Facts that belong to no message.
CREATE TABLE notes (
    space TEXT NOT NULL,
    key   TEXT NOT NULL,
    value BLOB,
    PRIMARY KEY (space, key)
);

-- The newest records, before they are filed in the tables above: see journal.go.
CREATE TABLE journal (
    sequence INTEGER PRIMARY KEY,
    batch    BLOB NOT NULL
);
