package e2e

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestDemo(t *testing.T) {
	t.Parallel()
	demo := start(t, binary, "demo")
	demo.await(`\| Bed 4: temperature 38.9 degC, HR >= 140. Call Jose.`)
	url := demo.await(`send --url (\S+)`)
	testenv.Contains(t, command(t, 0, "send", "--url", url, "5551002", "Room 12"), "Accepted. Tracking number")
	demo.await(`pager 5551002\n  \| Room 12`)
	demo.terminate()
}

func TestSend(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	url := serve(t, writeConfig(t, webInput+"%s[account.ward]\npassword = 'secret'", term.link())).url()
	testenv.Contains(t, command(t, 0, "send", "--url", url, "--json", "--sender", "ward", "--password", "secret", "--choice", "Yes", "--choice", "No", "5551001", "<b> & co"), `{"event":"accepted","tracking":"`)
	term.await(t, "5551001: <b> & co (Yes / No)")
	testenv.Contains(t, command(t, 1, "send", "--url", url, "--sender", "ward", "5551001", "x"), "402", "password")
	testenv.Contains(t, command(t, 1, "send", "--url", url, "42", "x"), `403 there is no recipient "42"`)
}

func TestExitStatuses(t *testing.T) {
	t.Parallel()
	testenv.Contains(t, command(t, 0, "version"), "pagerbridge ")
	testenv.Contains(t, command(t, 0, "check", "--config", writeConfig(t, webInput)), "is valid")
	testenv.Contains(t, command(t, 1, "check", "--config", writeConfig(t, "domian = 'x'")), "pagerbridge.toml: domian: unknown key")
	command(t, 1, "serve", "--config", "absent.toml")
	for _, misuse := range [][]string{{"frobnicate"}, {"check", "--frob"}, {"send", "1", "x"}, {"send", "--url", "http://127.0.0.1:1", "--priority", "top", "1", "x"}} {
		testenv.Contains(t, command(t, 2, misuse...), "--help")
	}
}
