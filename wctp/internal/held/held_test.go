package held

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func station() *bridge.Location {
	return &bridge.Location{
		Latitude: new(38.9), Longitude: new(-77.04), Country: "US", Region: "DC", City: "Washington",
		Street: "K", Number: "1", Postcode: "20001", Building: "A&E <East>", Floor: "4", Room: "412",
	}
}

func asking(kinds, exact string) string {
	return `<locationRequest xmlns="` + heldNamespace + `"><locationType exact="` + exact + `">` + kinds + `</locationType></locationRequest>`
}

func serve(t *testing.T, method, body string, location *bridge.Location) string {
	recorder := httptest.NewRecorder()
	Serve(recorder, httptest.NewRequestWithContext(t.Context(), method, "/", strings.NewReader(body)), location)
	testenv.Equal(t, "status", recorder.Code, http.StatusOK)
	testenv.Contains(t, recorder.Header().Get("Content-Type"), "application/held+xml")
	testenv.Equal(t, "Cache-Control", recorder.Header().Get("Cache-Control"), "no-store")
	return recorder.Body.String()
}

// outline lists a document's elements in order, naming each change of namespace.
func outline(t *testing.T, document []byte) string {
	var words []string
	space := ""
	for decoder := xml.NewDecoder(bytes.NewReader(document)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return strings.Join(words, " ")
		}
		testenv.NoError(t, err)
		if start, ok := token.(xml.StartElement); ok {
			if start.Name.Space != space {
				space = start.Name.Space
				words = append(words, "{"+strings.TrimPrefix(space, "urn:ietf:params:xml:ns:")+"}")
			}
			words = append(words, start.Name.Local)
		}
	}
}

func TestGET(t *testing.T) {
	got := serve(t, http.MethodGet, "", station())
	testenv.Equal(t, "outline", outline(t, []byte(got)), "{geopriv:held} locationResponse {pidf} presence "+
		"tuple status {pidf:geopriv10} geopriv location-info {http://www.opengis.net/gml} Point pos {pidf:geopriv10} usage-rules method "+
		"{pidf} tuple status {pidf:geopriv10} geopriv location-info {pidf:geopriv10:civicAddr} civicAddress "+
		"country A1 A3 RD HNO FLR PC BLD ROOM {pidf:geopriv10} usage-rules method")
	testenv.Contains(t, got, `srsName="urn:ogc:def:crs:EPSG::4326"`, ">38.9 -77.04<", "<FLR>4</FLR><PC>20001</PC><BLD>A&amp;E &lt;East&gt;</BLD>")
	testenv.Equal(t, "POST", serve(t, http.MethodPost, asking("geodetic civic", "false"), station()), got)
}

func TestPOST(t *testing.T) {
	room := &bridge.Location{Room: "412"}
	for _, test := range []struct {
		request   string
		location  *bridge.Location
		want, not string
	}{
		{asking("civic", "true"), station(), "<ROOM>", "Point"},
		{"\uFEFF" + asking("geodetic", "1"), station(), "Point", "<ROOM>"},
		{asking("geodetic", "false"), room, "<ROOM>", "Point"},
		{asking("any", "true"), room, "<ROOM>", "Point"},
		{asking("locationURI", "false"), room, "<ROOM>", "locationUriSet"},
		{`<locationRequest xmlns="` + heldNamespace + `"/>`, room, "<ROOM>", "Point"},
		{asking("geodetic", "true"), room, `code="cannotProvideLiType"`, "412"},
		{asking("locationURI", "true"), room, `code="cannotProvideLiType"`, "412"},
		{asking("civic", "false"), nil, `code="locationUnknown"`, "presence"},
		{asking("postal", "false"), room, `code="xmlError"`, "412"},
		{asking(strings.Repeat(" ", maxRequest), "false"), room, `code="xmlError"`, "412"},
		{"<locationRequest/>", room, `code="unsupportedMessage"`, "412"},
	} {
		if got := serve(t, http.MethodPost, test.request, test.location); !strings.Contains(got, test.want) || strings.Contains(got, test.not) {
			t.Errorf("%.200s: want %s and no %s in\n%s", test.request, test.want, test.not, got)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add([]byte(asking("geodetic civic", "true")))
	f.Add([]byte(`<?xml version="1.0" encoding="latin1"?>` + asking("any", "0")))
	f.Fuzz(func(t *testing.T, request []byte) {
		got := outline(t, answerRequest(request, station()))
		if got != "{geopriv:held} error message" {
			testenv.Contains(t, got, "{geopriv:held} locationResponse {pidf} presence tuple")
		}
	})
}
