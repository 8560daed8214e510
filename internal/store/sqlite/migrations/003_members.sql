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
