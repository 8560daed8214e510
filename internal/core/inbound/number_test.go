package inbound

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// On a phone that is never without recent pages, the numbers only grow.
func TestAChoicesNumberMayBeLong(t *testing.T) {
	number, _, _ := leadingNumber("100001 omw")
	testenv.Equal(t, "number", number, 100001)
}
