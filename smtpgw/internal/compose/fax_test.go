package compose

import (
	"bytes"
	"os/exec"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestOnePrinterServesManyFaxes(t *testing.T) {
	pdftotext := testenv.Program(t, "pdftotext", "poppler-utils")
	printer, err := NewPrinter("a4")
	testenv.NoError(t, err)
	for text, fixed := range map[string]bool{"Kåre": false, "Ωμέγα": true, "Łódź": false} {
		t.Run(text, func(t *testing.T) {
			t.Parallel()
			pdf, err := printer.PDF(&Fax{Title: "Page", Text: text, Fixed: fixed})
			testenv.NoError(t, err)
			cmd := exec.CommandContext(t.Context(), pdftotext, "-", "-")
			cmd.Stdin = bytes.NewReader(pdf)
			read, err := cmd.Output()
			testenv.NoError(t, err)
			testenv.Contains(t, string(read), text)
		})
	}
}
