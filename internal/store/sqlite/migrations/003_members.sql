-- +goose Up

-- The new name fails every change by a process of an older build that still has the
-- file open, which would otherwise take a member's row for a damaged record.
ALTER TABLE journal RENAME COLUMN batch TO entries;
ALTER TABLE queue RENAME COLUMN shelved TO cold;

-- Timers fire by urgency, and then by time.
ALTER TABLE messages ADD COLUMN urgency INTEGER NOT NULL DEFAULT 0;
DROP INDEX messages_due;
CREATE INDEX messages_due ON messages (urgency, due) WHERE due IS NOT NULL;

-- What a phone was shown is found by its number, whichever link carried it.
UPDATE refs SET link = '@phone' WHERE key LIKE 'to %' OR key LIKE 'choices %';

-- What a message is found by, besides its columns: see package index. The holder
-- is the message's own row or a member's. Blocks are as for recipients.
CREATE TABLE tags (
    block   INTEGER NOT NULL,
    name    TEXT NOT NULL,
    message INTEGER NOT NULL,
    holder  INTEGER NOT NULL,
    PRIMARY KEY (block, name, message, holder)
) WITHOUT ROWID;

-- The reports' totals, which outlive the messages: see package index.
CREATE TABLE totals (
    report   TEXT NOT NULL,
    level    INTEGER NOT NULL,
    period   INTEGER NOT NULL,
    name     TEXT NOT NULL,
    outcome  TEXT NOT NULL,
    seconds  INTEGER NOT NULL,
    messages INTEGER NOT NULL,
    parts    INTEGER NOT NULL,
    PRIMARY KEY (report, level, period, name, outcome, seconds)
) WITHOUT ROWID;

-- An older row enters those two when a transaction first reads it.
ALTER TABLE messages ADD COLUMN counted INTEGER NOT NULL DEFAULT 0;
