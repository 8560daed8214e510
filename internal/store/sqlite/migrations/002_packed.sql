-- +goose Up

-- New records are packed, and older ones stay JSON: see package pack.
ALTER TABLE messages RENAME COLUMN record TO packed;

-- Recipients come in no order. Were they indexed all together, each new row of a
-- large store would rewrite a page of its own. See catalog.go.
DROP INDEX messages_recipient;
CREATE INDEX messages_recipient ON messages (id >> 14, recipient);

-- The queue gains shelved, for the same reason. See cold.go.
ALTER TABLE queue RENAME TO old_queue;
CREATE TABLE queue (
    shelved  INTEGER NOT NULL DEFAULT 0,
    link     TEXT NOT NULL,
    line     TEXT NOT NULL,
    rank     INTEGER NOT NULL,
    arrival  INTEGER NOT NULL,
    message  INTEGER NOT NULL,
    delivery INTEGER NOT NULL,
    head     INTEGER NOT NULL,
    status   INTEGER NOT NULL,
    node     INTEGER NOT NULL,
    PRIMARY KEY (shelved, link, line, rank, arrival, message, delivery)
) WITHOUT ROWID;
INSERT INTO queue SELECT 1, link, line, rank, arrival, message, delivery, head, status, node FROM old_queue;
DROP TABLE old_queue;
CREATE INDEX queue_heads ON queue (status, link, rank, arrival, message, delivery) WHERE head = 1;
