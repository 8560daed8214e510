package released

import (
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAProgramThatUsesEveryReleasedNameCompiles(t *testing.T) {
	// The test cache knows nothing of what another program reads, so have it watch the sources.
	for _, pattern := range []string{"*/*.go", "wctp/*/*.go", "internal/*/*/*.go", "testdata/released/api.go"} {
		sources, err := filepath.Glob(filepath.Join(testenv.Root(t), pattern))
		testenv.NoError(t, err)
		for _, source := range sources {
			_, err := os.Stat(source)
			testenv.NoError(t, err)
		}
	}
	if out, err := exec.CommandContext(t.Context(), "go", "build", path(t, "api.go")).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestTheReleasedExamplesLoad(t *testing.T) {
	for name, recipient := range map[string]string{
		"carrier.toml": "7@partner.example", "email-gateway.toml": "oncall", "hospital.toml": "anaesthetist", "starter.toml": "5551001",
	} {
		config, err := configs.Load(path(t, "configs/"+name), slog.New(slog.DiscardHandler))
		testenv.NoError(t, err)
		testenv.NoError(t, config.Directory.CheckAddress(recipient))
		testenv.Equal(t, name+"'s warnings", config.Warnings, nil)
	}
}

func TestFields(t *testing.T) {
	type inner struct {
		At time.Time `json:"at,omitzero"`
	}
	type outer struct {
		*inner
		Count  int      `json:"count"`
		Hidden bool     `json:"-"`
		Tags   []string `json:"tags"`
		Steps  []inner  `json:"steps,omitempty"`
	}
	testenv.Equal(t, "fields", Fields[outer](), []string{
		".at string optional", ".count number", ".tags array", ".tags[] string", ".steps array optional", ".steps[].at string optional",
	})
}
