-- +goose Up

-- The new names fail every turn of a node that still runs on an older format. It
-- would otherwise take a member's row for a damaged record, and miss the timers.
ALTER TABLE messages RENAME COLUMN packed TO encoded;
ALTER TABLE messages RENAME COLUMN due TO due_at;
ALTER TABLE messages ADD COLUMN urgency BIGINT NOT NULL DEFAULT 0;

-- Nearly every timer is dropped long before it is due. In a table of their own
-- they can be vacuumed often, and a claim changes no indexed column of messages.
DROP INDEX messages_due;
CREATE TABLE timers (
    urgency BIGINT NOT NULL,
    due     BIGINT NOT NULL,
    message BIGINT NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000);
INSERT INTO timers SELECT urgency, due_at, id FROM messages WHERE due_at IS NOT NULL;
ALTER TABLE timers ADD PRIMARY KEY (urgency, due, message);

-- Pages are claimed in the order in which they were stored, so a whole block's rows
-- change at once. With room for that in the block, a claim touches no index.
ALTER TABLE messages SET (fillfactor = 45);

-- The rows of members are in none of these. Being partial, they are also of no use
-- to a plan that looks for an id, however small the table was when it was made.
DROP INDEX messages_recipient, messages_sender, messages_state;
CREATE INDEX messages_recipient ON messages (recipient, id) WHERE recipient <> '';
CREATE INDEX messages_sender ON messages (sender, id) WHERE sender <> '';
CREATE INDEX messages_state ON messages (state, id) WHERE state <> 'member';

-- What a phone was shown is found by its number, whichever link carried it.
UPDATE refs SET link = '@phone' WHERE key LIKE 'to %' OR key LIKE 'choices %';

CREATE TABLE tags (
    name    TEXT COLLATE "C" NOT NULL,
    message BIGINT NOT NULL,
    holder  BIGINT NOT NULL,
    PRIMARY KEY (name, message, holder)
);

CREATE TABLE totals (
    report   TEXT COLLATE "C" NOT NULL,
    level    BIGINT NOT NULL,
    period   BIGINT NOT NULL,
    name     TEXT COLLATE "C" NOT NULL,
    outcome  TEXT COLLATE "C" NOT NULL,
    seconds  BIGINT NOT NULL,
    messages BIGINT NOT NULL,
    parts    BIGINT NOT NULL,
    PRIMARY KEY (report, level, period, name, outcome, seconds)
);

-- What has yet to be folded into the totals: see totals.go. With no key, it needs
-- a replica identity in a database that publishes its changes.
CREATE TABLE gains (
    report   TEXT COLLATE "C" NOT NULL,
    period   BIGINT NOT NULL,
    name     TEXT COLLATE "C" NOT NULL,
    outcome  TEXT COLLATE "C" NOT NULL,
    seconds  BIGINT NOT NULL,
    messages BIGINT NOT NULL,
    parts    BIGINT NOT NULL
);
ALTER TABLE gains REPLICA IDENTITY FULL;

-- An older row gets its tags and its share when a transaction first reads it.
ALTER TABLE messages ADD COLUMN counted BOOLEAN NOT NULL DEFAULT false;
ALTER TABLE messages ALTER COLUMN counted SET DEFAULT true;
