package email

import (
	"context"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// RefreshTokens is an oauth.Store on the shelf of a link or an input.
type RefreshTokens struct{ Shelf bridge.Shelf }

// Load implements oauth.Store.
func (t RefreshTokens) Load(ctx context.Context, key string) (string, error) {
	notes, err := t.Shelf.List(ctx, key, 1)
	if err != nil || len(notes) == 0 {
		return "", err
	}
	return string(notes[0].Value), nil
}

// Save implements oauth.Store.
func (t RefreshTokens) Save(ctx context.Context, key, token string) error {
	return t.Shelf.Put(ctx, key, []byte(token))
}
