package natural

import (
	"cmp"
	"testing"
)

func TestOrder(t *testing.T) {
	ordered := []string{"", "007", "7", "12", "99999999999999999999999", "bed", "Bed 2", "bed 2", "bed 2a", "bed 10", "BED 11", "icu", "ward4-bed9", "ward4-bed10", "ward10", "Émile"}
	for i, a := range ordered {
		for j, b := range ordered {
			if got := Compare(a, b); got != cmp.Compare(i, j) {
				t.Errorf("%q against %q: %d", a, b, got)
			}
		}
	}
}
