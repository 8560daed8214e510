package bridge_test

import (
	"fmt"
	"net/netip"

	"github.com/pagerbridge/pagerbridge/bridge"
)

func ExampleDirectory_Admit() {
	directory, problems := bridge.NewDirectory(bridge.Config{
		Accounts: []bridge.Account{{Name: "ward.example", Password: "secret"}},
	})
	if problems != nil {
		fmt.Println(problems)
		return
	}
	caller := bridge.Caller{Name: "monitor@ward.example", Address: netip.MustParseAddr("192.0.2.7")}
	_, err := directory.Admit(caller)
	fmt.Println(err)

	caller.Password = "secret"
	admission, _ := directory.Admit(caller)
	fmt.Println(admission.Account)
	// Output:
	// the password for account "ward.example" is wrong or missing
	// ward.example
}
