package configs

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestIMAPInputMistakes(t *testing.T) {
	const valid = `store = "postgres://localhost/none"
[input.box]
type = "imap"
address = "imap.invalid:993"
user = "pages@example.org"
password = "secret"
senders = ["*@example.org"]
`
	for keys, want := range map[string]string{
		"":                            "<nil>", // in a cluster too it needs no node
		`listen = "127.0.0.1:0"`:      "input.box.listen: an imap input dials out",
		`tls = "none"`:                "input.box.tls: \"none\" would send the login",
		`to = "nobody"`:               "input.box.to: ",
		`done_folder = "inbox"`:       "input.box.done_folder: is the folder that is read",
		`addresses = ["example.org"]`: "input.box.addresses: ",
		`ca_file = "none.pem"`:        "input.box: ca_file: ",
		`oauth = { token_url = "http://token.invalid" }`: "input.box.oauth.token_url: would send secrets in the clear",
	} {
		path := filepath.Join(t.TempDir(), "pagerbridge.toml")
		testenv.NoError(t, os.WriteFile(path, []byte(valid+keys), 0o600))
		_, err := Load(path, slog.New(slog.DiscardHandler))
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", keys, err, want)
		}
	}
}
