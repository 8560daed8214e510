package sheet

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestFormulasStayText(t *testing.T) {
	for text, want := range map[string]string{
		"=A1": "'=A1", "+1202": "'+1202", "-2": "'-2", "@SUM": "'@SUM", " =A1": "' =A1", "\t=A1": "\t'=A1",
		"a;=A1;+2": "a;'=A1;'+2", "a\n=A1": "a\n'=A1", "＝A1": "'＝A1", "HR = 140, a@b": "HR = 140, a@b",
	} {
		testenv.Equal(t, text, Inert(text), want)
	}
}
