package oauth

import (
	"encoding/json"
	"strings"
	"unicode"
)

// Mechanism is the one way to present a token that both Microsoft and Google offer.
const Mechanism = "XOAUTH2"

// A Login is one use of the mechanism. It implements sasl.Client.
type Login struct {
	User, Token string
	// Status is set if the server explained a refusal in a challenge, as Gmail does.
	Status string
}

// Start implements sasl.Client.
func (l *Login) Start() (mechanism string, initial []byte, err error) {
	return Mechanism, []byte("user=" + l.User + "\x01auth=Bearer " + l.Token + "\x01\x01"), nil
}

// Next answers a refusal with the empty line that the server waits for. With a nil
// answer go-smtp would report the login as a success.
func (l *Login) Next(challenge []byte) ([]byte, error) {
	var refusal struct {
		Status string `json:"status"`
	}
	_ = json.Unmarshal(challenge, &refusal) // the refusal itself follows
	l.Status = Quote(refusal.Status, l.Token)
	return []byte{}, nil
}

// Quote makes a server's words about a login fit to show: their first line, short,
// and without the secrets that the server was sent.
func Quote(words string, secrets ...string) string {
	const maxLength = 300
	for _, secret := range secrets {
		if secret != "" {
			words = strings.ReplaceAll(words, secret, "***")
		}
	}
	if end := strings.IndexFunc(words, unicode.IsControl); end >= 0 {
		words = words[:end]
	}
	return strings.ToValidUTF8(words[:min(len(words), maxLength)], "")
}
