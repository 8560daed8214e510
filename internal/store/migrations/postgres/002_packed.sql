-- +goose Up

-- No table changes. The new number keeps out a program that reads only JSON.
COMMENT ON COLUMN messages.record IS 'Packed, or JSON if it was last written in format 1';
