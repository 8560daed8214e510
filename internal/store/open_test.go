package store_test

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestALocationIsShownWithoutItsPassword(t *testing.T) {
	for _, url := range []string{"postgres://u:p@s?s@db:5432/pages?sslmode=require", "postgresql://db:5432/pages?password=p@ss", "postgres://db:5432/pages?user=u&password=p@ss"} {
		testenv.Equal(t, url, store.Describe(url), "postgres://db:5432/pages")
	}
}
