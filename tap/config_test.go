package tap

import (
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestValidateNamesTheKey(t *testing.T) {
	const port = "port = 'COM1'\n"
	for settings, key := range map[string]string{
		"":                                    "port",
		port + "address = 'a:1'":              "address",
		"address = 'terminal'":                "address",
		"address = 'terminal:70000'":          "address",
		port + "baud = -1":                    "baud",
		port + "parity = 'mark'":              "parity",
		port + `dial = "555\rATH"`:            "dial",
		port + "dial = '555;H1'":              "dial",
		port + "modem_init = 'ATZ'":           "modem_init",
		port + "dial = '1'\nmodem_init = 'Z'": "modem_init",
		port + `password = "sesame\r"`:        "password",
		port + "service = 'PG'":               "service",
		port + "keep_alive = '5s'":            "keep_alive",
		port + "n2 = -1":                      "n2",
		port + "block_size = 251":             "block_size",
		port + "numeric = ['']":               "numeric",
		port + "id_prefix = 'é'":              "id_prefix",

		port + "lines = [{port = 'COM2'}]":                          "port",
		"lines = [{port = 'COM1'}, {}]":                             "lines[2].port",
		"lines = [{port = 'COM1'}, {port = 'COM1'}]":                "lines[2].port",
		"lines = [{address = 'terminal'}]":                          "lines[1].address",
		"lines = [{port = 'COM1', modem_init = 'ATZ'}]":             "lines[1].modem_init",
		"dial = 'x'\nlines = [{port = 'COM1', modem_init = 'ATZ'}]": "dial",
	} {
		var config LinkConfig
		if _, err := toml.Decode(settings, &config); err != nil {
			t.Fatal(err)
		}
		if got := config.Validate(); len(got) != 1 || got[0].Key != key {
			t.Errorf("%q: got %v, want one problem with %s", settings, got, key)
		}
		if _, err := NewLink(config, nil); err == nil || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%q: NewLink gave %v", settings, err)
		}
	}
}

func TestRoomDependsOnThePagerID(t *testing.T) {
	link, err := NewLink(LinkConfig{Port: "COM1"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for id, want := range map[string]int{"5551001": 241, "2025551001": 238} {
		if got, err := link.Abilities(id); err != nil || got.MaxLength != want {
			t.Errorf("%s has room for %d, %v; want %d", id, got.MaxLength, err, want)
		}
	}
}

func TestAbilitiesFillABlockExactly(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		config := LinkConfig{
			Port: "COM1", IDStrip: "-", LineBreaks: true,
			BlockSize:   rapid.IntRange(40, 250).Draw(t, "size"),
			IDPrefix:    rapid.StringMatching(`1?`).Draw(t, "prefix"),
			ExtraFields: rapid.SliceOfN(rapid.StringMatching(`x{0,3}`), 0, 2).Draw(t, "extra"),
		}
		link, err := NewLink(config, nil)
		if err != nil {
			t.Fatal(err)
		}
		abilities, err := link.Abilities(rapid.StringMatching(`[ -]{0,2}[0-9][0-9 -]{0,12}`).Draw(t, "id"))
		if err != nil {
			t.Fatal(err)
		}
		if again, _ := link.Abilities(abilities.Address); again.Address != abilities.Address {
			t.Fatalf("address %q became %q", abilities.Address, again.Address)
		}
		page := &bridge.Outbound{Address: abilities.Address}
		page.Body.Text = "\n" + strings.Repeat("x", abilities.MaxLength-abilities.Width('\n'))
		if blocks, err := link.blocks(page); err != nil || len(blocks[0].Information) != config.BlockSize {
			t.Fatalf("a full page gave %v, %v", blocks, err)
		}
		page.Body.Text += "x"
		if _, err := link.blocks(page); err == nil {
			t.Fatal("one character more was let through")
		}
	})
}
