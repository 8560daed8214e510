package oauth

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
	"golang.org/x/oauth2/jwt"
)

// A grant asks the token server for one token.
type grant func(context.Context) (*oauth2.Token, error)

func clientGrant(c Config) grant {
	client := clientcredentials.Config{
		TokenURL: c.TokenURL, ClientID: c.ClientID, ClientSecret: string(c.ClientSecret),
		Scopes: strings.Fields(c.Scope), AuthStyle: oauth2.AuthStyleInParams,
	}
	return client.Token
}

// serviceAccountGrant acts for a mailbox, by the delegation that its domain has given.
func serviceAccountGrant(c Config, mailbox string) (grant, error) {
	content, err := os.ReadFile(c.ServiceAccountFile)
	if err != nil {
		return nil, err
	}
	var key struct {
		Email    string `json:"client_email"`
		ID       string `json:"private_key_id"`
		PEM      string `json:"private_key"`
		TokenURL string `json:"token_uri"`
	}
	err = json.Unmarshal(content, &key) // its error could quote the key
	if block, _ := pem.Decode([]byte(key.PEM)); err != nil || block == nil || key.Email == "" {
		return nil, fmt.Errorf("%s is no service account's key: it must be JSON with client_email and private_key", c.ServiceAccountFile)
	}
	account := jwt.Config{
		Email: key.Email, PrivateKeyID: key.ID, PrivateKey: []byte(key.PEM),
		Subject: mailbox, Scopes: strings.Fields(c.Scope), TokenURL: cmp.Or(c.TokenURL, key.TokenURL),
	}
	if problem := urlProblem(account.TokenURL); problem != "" {
		return nil, fmt.Errorf("token_uri in %s: %s", c.ServiceAccountFile, problem)
	}
	return func(ctx context.Context) (*oauth2.Token, error) { return account.TokenSource(ctx).Token() }, nil
}

// A Store keeps the refresh tokens that a provider gives in place of the configured one.
type Store interface {
	// Load returns "" for a key that was never saved.
	Load(ctx context.Context, key string) (string, error)
	Save(ctx context.Context, key, token string) error
}

// refreshGrant always uses the newest refresh token, since the older ones die in time.
func (s *Source) refreshGrant(c Config) grant {
	client := oauth2.Config{
		ClientID: c.ClientID, ClientSecret: string(c.ClientSecret),
		Endpoint: oauth2.Endpoint{TokenURL: c.TokenURL, AuthStyle: oauth2.AuthStyleInParams},
	}
	// A token that the operator configures anew has no successors yet.
	sum := sha256.Sum256([]byte(c.RefreshToken))
	key := "oauth " + hex.EncodeToString(sum[:8])
	newest, unsaved := string(c.RefreshToken), false
	return func(ctx context.Context) (*oauth2.Token, error) {
		store := s.keeper()
		if store != nil && !unsaved {
			if saved, err := store.Load(ctx, key); err == nil { // perhaps by another node
				newest = cmp.Or(saved, newest)
			}
		}
		token, err := client.TokenSource(ctx, &oauth2.Token{RefreshToken: newest}).Token()
		if err != nil {
			return nil, explain(err, string(c.ClientSecret), newest)
		}
		if token.RefreshToken != newest {
			newest, unsaved = token.RefreshToken, true
		}
		if store != nil && unsaved {
			unsaved = store.Save(ctx, key, newest) != nil // the next renewal tries again
		}
		return token, nil
	}
}

// A denial is the token server's answer, when that is no token.
type denial struct {
	status int
	reason string
}

func (d *denial) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("the token server answered %d: %s", d.status, d.reason), ": ")
}

// explain keeps of a server's answer only its error and the first line of the description.
func explain(err error, secrets ...string) error {
	answer, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return err
	}
	var body struct {
		Error       string `json:"error"`
		Description string `json:"error_description"`
	}
	_ = json.Unmarshal(answer.Body, &body) // any other body is left out
	reason := strings.Trim(body.Error+": "+body.Description, ": ")
	return &denial{status: answer.Response.StatusCode, reason: Quote(reason, secrets...)}
}
