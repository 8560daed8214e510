package gateway_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http/httptest"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/gateway"
)

// A gateway is an http.Handler, and is closed by default. This one turns its
// only caller away, and so needs no store.
func Example() {
	log := slog.New(slog.DiscardHandler)
	directory, _ := bridge.NewDirectory(bridge.Config{Accounts: []bridge.Account{{Name: "ward", Password: "secret"}}})
	server := httptest.NewServer(gateway.New(gateway.Config{Name: "web"}, bridge.New(nil, directory, log), log))
	defer server.Close()

	client := &wctp.Client{URL: server.URL}
	_, err := client.Submit(context.Background(), &wctp.SubmitClientMessage{
		From: wctp.Originator{ID: "ward", MiscInfo: "a guess"}, To: wctp.Recipient{ID: "5551001"}, Payload: wctp.Payload{Text: "Room 12"},
	})
	fmt.Println(err)
	// Output: wctp: 402 Invalid security code
}
