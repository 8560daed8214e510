-- +goose Up

-- New records are packed, and older ones stay JSON. The new name fails the
-- statements of a node that still runs on format 1, which would otherwise take a
-- packed record for a damaged one and fail its page.
ALTER TABLE messages RENAME COLUMN record TO packed;
