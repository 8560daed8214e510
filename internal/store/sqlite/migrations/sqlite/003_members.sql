-- +goose Up

-- What a phone was shown is found by its number, whichever link carried it.
UPDATE refs SET link = '@phone' WHERE key LIKE 'to %' OR key LIKE 'choices %';
