package link_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/link"
)

func ExampleCarrier_Send() {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		document, _ := wctp.Parse(body)
		page := document.Operation.(*wctp.SubmitRequest)
		fmt.Printf("%s pages %s: %s\n", page.From.ID, page.To.ID, page.Payload.Text)
		body, _ = (&wctp.Document{Operation: &wctp.Confirmation{}}).Marshal()
		_, _ = w.Write(body)
	}))
	defer upstream.Close()

	carrier, err := link.New(link.Config{URL: upstream.URL, Sender: "pager.example.org"}, slog.Default())
	if err != nil {
		panic(err)
	}
	_, err = carrier.Send(context.Background(), &bridge.Outbound{Address: "5551001", Token: "1", Body: bridge.Body{Text: "Room 12"}, Message: &bridge.Message{}})
	fmt.Println(err)
	// Output:
	// pager.example.org pages 5551001: Room 12
	// <nil>
}

func ExampleHosts_Locate() {
	hosts, _ := link.NewHosts(link.HostsConfig{Allow: []string{"*.example.org"}}, nil)
	fmt.Println(hosts.Locate("stock@lab.example.org"))
	// Output: http://wctp.lab.example.org/wctp <nil>
}
