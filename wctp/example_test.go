package wctp_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"

	"github.com/pagerbridge/pagerbridge/wctp"
)

// gateway knows one pager.
func gateway(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, wctp.MaxDocumentSize))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	var answer wctp.Document
	request, err := wctp.Parse(body)
	if bad, ok := errors.AsType[*wctp.ParseError](err); ok {
		answer = wctp.Document{Version: bad.Version, Operation: wctp.Refusal(bad.Kind, bad.Failure())}
	} else {
		answer = wctp.Document{Version: request.Version, Operation: perform(request.Operation)}
	}
	if body, err = answer.Marshal(); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", wctp.ContentType)
	_, _ = w.Write(body)
}

func perform(op wctp.Operation) wctp.Operation {
	page, ok := op.(*wctp.SubmitClientMessage)
	switch {
	case !ok:
		return wctp.Refusal(op.Kind(), &wctp.Failure{Code: wctp.CodeOperationNotSupported})
	case page.To.ID != "5550100":
		return wctp.Refusal(op.Kind(), &wctp.Failure{Code: wctp.CodeInvalidRecipient})
	}
	return &wctp.SubmitClientResponse{TrackingNumber: "17"}
}

func Example() {
	server := httptest.NewServer(http.HandlerFunc(gateway))
	defer server.Close()

	client := &wctp.Client{URL: server.URL}
	for _, pager := range []string{"5550100", "5550199"} {
		tracking, err := client.Submit(context.Background(), &wctp.SubmitClientMessage{
			From:    wctp.Originator{ID: "ward-3"},
			To:      wctp.Recipient{ID: pager},
			Payload: wctp.Payload{Text: "Bed 4: BP < 90"},
		})
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Println("tracking number", tracking)
	}
	// Output:
	// tracking number 17
	// wctp: 403 Invalid recipientID
}

func ExampleParseAddress() {
	address, err := wctp.ParseAddress("alarms@hospital.example:8080")
	fmt.Println(address.URL(), err)
	// Output: http://wctp.hospital.example:8080/wctp <nil>
}
