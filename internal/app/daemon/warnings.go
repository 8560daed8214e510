package daemon

import (
	"fmt"
	"slices"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/base/netdisk"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// Warnings lists what a valid configuration allows, but its operator is unlikely to want.
func Warnings(config *configs.Config) []string { return warnings(config, netdisk.Kind) }

func warnings(config *configs.Config, networkDisk func(path string) string) []string {
	found := slices.Clone(config.Warnings)
	switch noInput, noLink := len(config.Inputs) == 0, len(config.Directory.Links()) == 0; {
	case noInput && noLink:
		found = append(found, "there is no input or link: add an [input.NAME] to take pages, and a [link.NAME] to send them")
	case noInput:
		found = append(found, "there is no input on this node: add an [input.NAME] to take pages")
	case noLink:
		found = append(found, "there is no link, so only WCTP hosts can be paged: add a [link.NAME]")
	}
	if store.IsPostgres(config.Store) {
		return found
	}
	if kind := networkDisk(config.Store); kind != "" {
		found = append(found, fmt.Sprintf("the store is on a network disk (%s), where SQLite can lose pages: use a local disk, or PostgreSQL", kind))
	}
	return found
}
