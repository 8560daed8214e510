package mailtext

import (
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func authentic(results, server string) bool {
	return Read([]byte("Authentication-Results: " + results + "\nFrom: Nurse <nurse@Example.org>\n\nBed 4")).Authentic(server)
}

func TestAuthentic(t *testing.T) {
	for results, want := range map[string]bool{
		"mx.test; dmarc=pass (p=NONE; sp=NONE) header.from=example.org":                                         true,
		"mx.test;\n dkim=pass header.i=@example.org header.s=one":                                               true,
		"mx.test 1; dkim=fail header.d=a.test; DKIM=Pass header.d=EXAMPLE.ORG":                                  true,
		`mx.test; spf=pass smtp.mailfrom="a=b@example.org"`:                                                     true,
		"spf=pass (sender IP is 192.0.2.1) smtp.mailfrom=a.test;dmarc=pass action=none header.from=example.org": true,

		"":              false,
		"mx.test; none": false,
		"mx.test; dmarc=none header.from=example.org":                                        false,
		"mx.test; dmarc=pass header.from=other.test":                                         false,
		"mx.test; dkim=pass header.d=notexample.org; spf=pass smtp.mailfrom=a@other.test":    false,
		"mx.test; dkim=pass header.d=other.test; dkim=fail header.d=example.org":             false,
		"mx.test; spf=pass smtp.helo=example.org":                                            false,
		"mx.test; spf=pass smtp.mailfrom=example.org; dmarc=fail header.from=example.org":    false,
		"mx.test; spf=none (a (b); dmarc=pass header.from=example.org )":                     false,
		`mx.test; spf=none smtp.mailfrom="a\"; dmarc=pass header.from=example.org "@a.test`:  false,
		"mx.test; none\nAuthentication-Results: mx.test; dmarc=pass header.from=example.org": false,
		"mx.test; dmarc=pass header.from=example.org\nFrom: chief@example.org":               false,
	} {
		testenv.Equal(t, results, authentic(results, ""), want)
	}
	const pass = "; dmarc=pass header.from=example.org"
	testenv.Equal(t, "the named server", authentic("MX.test 1"+pass, "mx.Test"), true)
	testenv.Equal(t, "another server", authentic("mx.test.other"+pass, "mx.test"), false)
}

func TestReturnPath(t *testing.T) {
	for header, want := range map[string]string{"": "a@b.test", "Return-Path: <>\n": "", "Return-Path: c@d.test\n": "c@d.test"} {
		testenv.Equal(t, header, Read([]byte(header+"From: a@b.test\n\n")).ReturnPath(), want)
	}
}

func FuzzDeliveredHeaders(f *testing.F) {
	f.Add(`mx (a\)); dmarc=pass header.from="example.org", "b" <a@b>`)
	f.Fuzz(func(t *testing.T, value string) {
		if authentic(value, "mx") && !strings.Contains(strings.ToLower(value), "=pass") {
			t.Errorf("%q passed", value)
		}
		for _, address := range Read([]byte("Subject: a\nTo: " + value + "\n\n")).Addressees() {
			testenv.Contains(t, address, "@")
		}
	})
}
