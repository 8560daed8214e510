// Package held answers HELD location requests (RFC 5985 and 6753) for the
// locations that the operator has recorded, by GET as well as POST.
package held

import (
	"bytes"
	"encoding/xml"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html/charset"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// maxRequest bounds a request's size, and with it the nesting.
const maxRequest = 16 << 10

const (
	heldNamespace = "urn:ietf:params:xml:ns:geopriv:held"
	geodetic      = "geodetic"
	civic         = "civic"
)

type request struct {
	XMLName xml.Name
	Type    struct {
		Exact string `xml:"exact,attr"`
		Kinds string `xml:",chardata"`
	} `xml:"locationType"`
}

// Serve answers a request to a location URI whose token has been checked. The
// location may be nil.
func Serve(w http.ResponseWriter, r *http.Request, location *bridge.Location) {
	var answer []byte
	switch r.Method {
	case http.MethodGet, http.MethodHead:
		answer = locate(location, []string{geodetic, civic}, false)
	case http.MethodPost:
		body, _ := io.ReadAll(io.LimitReader(r.Body, maxRequest)) // what is cut short will not parse
		answer = answerRequest(body, location)
	default:
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, "HELD takes GET and POST.", http.StatusMethodNotAllowed)
		return
	}
	w.Header().Set("Content-Type", "application/held+xml;charset=utf-8")
	w.Header().Set("Content-Length", strconv.Itoa(len(answer)))
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(answer)
}

func answerRequest(body []byte, location *bridge.Location) []byte {
	var asked request
	decoder := xml.NewDecoder(bytes.NewReader(body))
	decoder.CharsetReader = charset.NewReaderLabel
	if decoder.Decode(&asked) != nil {
		return failure("xmlError", "The request is not well-formed XML of at most 16 KiB.")
	}
	if asked.XMLName != (xml.Name{Space: heldNamespace, Local: "locationRequest"}) {
		return failure("unsupportedMessage", "The request is no HELD locationRequest.")
	}
	kinds := strings.Fields(asked.Type.Kinds)
	if slices.ContainsFunc(kinds, func(kind string) bool { return !slices.Contains([]string{geodetic, civic, "any", "locationURI"}, kind) }) {
		return failure("xmlError", "The locationType is not one that HELD defines.")
	}
	exact := asked.Type.Exact == "true" || asked.Type.Exact == "1"
	return locate(location, kinds, exact && len(kinds) > 0 && !slices.Contains(kinds, "any"))
}

// locate gives the kinds asked for, in their order. Unless the request is
// exact, what is known stands in for what is not.
func locate(location *bridge.Location, kinds []string, exact bool) []byte {
	known := forms(location)
	if len(known) == 0 {
		return failure("locationUnknown", "No location is recorded.")
	}
	var given []string
	for _, kind := range kinds {
		if _, ok := known[kind]; ok && !slices.Contains(given, kind) {
			given = append(given, kind)
		} else if !ok && exact {
			return failure("cannotProvideLiType", "No location of that type is recorded.")
		}
	}
	if len(given) == 0 {
		return locate(location, []string{geodetic, civic}, false)
	}
	answer := response{Presence: presence{Entity: anonymous}}
	for _, kind := range given {
		answer.Presence.Tuples = append(answer.Presence.Tuples, tuple{ID: kind, Geopriv: geopriv{Info: known[kind], Method: "Manual"}})
	}
	return document(answer)
}
