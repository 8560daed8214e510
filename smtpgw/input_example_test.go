package smtpgw_test

import (
	"fmt"

	"github.com/pagerbridge/pagerbridge/smtpgw"
)

func ExampleInputConfig_Validate() {
	for _, problem := range (smtpgw.InputConfig{TLS: "ssl"}).Validate() {
		fmt.Println(problem)
	}
	// Output: tls: "ssl" is unknown: write "starttls", "implicit" or "none"
}
