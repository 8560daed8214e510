package held

import (
	"encoding/xml"
	"strconv"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// anonymous stands for the subscriber, whose name the token does not reveal.
const anonymous = "pres:anonymous@anonymous.invalid"

type response struct {
	XMLName  xml.Name `xml:"urn:ietf:params:xml:ns:geopriv:held locationResponse"`
	Presence presence `xml:"urn:ietf:params:xml:ns:pidf presence"`
}

type presence struct {
	Entity string  `xml:"entity,attr"`
	Tuples []tuple `xml:"tuple"`
}

type tuple struct {
	ID      string  `xml:"id,attr"`
	Geopriv geopriv `xml:"urn:ietf:params:xml:ns:pidf:geopriv10 status>geopriv"`
}

type geopriv struct {
	Info       locationInfo `xml:"location-info"`
	UsageRules struct{}     `xml:"usage-rules"`
	Method     string       `xml:"method"`
}

type locationInfo struct {
	Point *point        `xml:"http://www.opengis.net/gml Point"`
	Civic *civicAddress `xml:"urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr civicAddress"`
}

type point struct {
	SRSName string `xml:"srsName,attr"`
	Pos     string `xml:"pos"`
}

// civicAddress has its fields in the order that RFC 5139's schema demands.
type civicAddress struct {
	Country  string `xml:"country,omitempty"`
	Region   string `xml:"A1,omitempty"`
	City     string `xml:"A3,omitempty"`
	Street   string `xml:"RD,omitempty"`
	Number   string `xml:"HNO,omitempty"`
	Floor    string `xml:"FLR,omitempty"`
	Postcode string `xml:"PC,omitempty"`
	Building string `xml:"BLD,omitempty"`
	Room     string `xml:"ROOM,omitempty"`
}

// forms returns the kinds of location that a record can be given as.
func forms(l *bridge.Location) map[string]locationInfo {
	known := map[string]locationInfo{}
	if l == nil {
		return known
	}
	if l.Latitude != nil {
		pos := strconv.FormatFloat(*l.Latitude, 'f', -1, 64) + " " + strconv.FormatFloat(*l.Longitude, 'f', -1, 64)
		known[geodetic] = locationInfo{Point: &point{SRSName: "urn:ogc:def:crs:EPSG::4326", Pos: pos}}
	}
	address := civicAddress{l.Country, l.Region, l.City, l.Street, l.Number, l.Floor, l.Postcode, l.Building, l.Room}
	if address != (civicAddress{}) {
		known[civic] = locationInfo{Civic: &address}
	}
	return known
}

type heldError struct {
	XMLName xml.Name `xml:"urn:ietf:params:xml:ns:geopriv:held error"`
	Code    string   `xml:"code,attr"`
	Message string   `xml:"message"`
}

func failure(code, message string) []byte { return document(heldError{Code: code, Message: message}) }

func document[T response | heldError](root T) []byte {
	body, _ := xml.Marshal(root) // these types hold only strings
	return append([]byte(xml.Header), body...)
}
