package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTheManualsLinksWork(t *testing.T) { manualHoldsTogether(t, testenv.Root(t)) }

func TestTheManualListsEveryCommand(t *testing.T) {
	t.Parallel()
	operations := proseOf(t, filepath.Join(testenv.Root(t), "docs", "operations.md"))
	for _, parent := range []string{"", "queue "} {
		_, help, _ := strings.Cut(command(t, 0, strings.Fields(parent+"--help")...), "Available Commands:\n")
		list, _, _ := strings.Cut(help, "\n\n")
		for line := range strings.SplitSeq(list, "\n") {
			if name := parent + strings.Fields(line)[0]; name != "help" && name != "completion" {
				testenv.Contains(t, operations, "`"+name)
			}
		}
	}
}

// manualHoldsTogether checks the README and docs in a folder: each link leads to a file and
// heading that exist, and the README leads to each page.
func manualHoldsTogether(t *testing.T, folder string) {
	readme, links := filepath.Join(folder, "README.md"), regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
	pages := []string{readme}
	for _, pattern := range []string{"docs/*.md", "docs/guides/*.md"} {
		found, err := filepath.Glob(filepath.Join(folder, pattern))
		if err != nil || len(found) == 0 {
			t.Fatalf("no %s in %s: %v", pattern, folder, err)
		}
		pages = append(pages, found...)
	}
	unlisted := slices.Clone(pages[1:])
	for _, page := range pages {
		for _, link := range links.FindAllStringSubmatch(proseOf(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s, which is not there", page, link[1])
			} else if link[2] != "" && !slices.Contains(anchorsOf(t, target), link[2]) {
				t.Errorf("%s links to %s#%s, which is no heading", page, link[1], link[2])
			}
			if page == readme {
				unlisted = slices.DeleteFunc(unlisted, func(other string) bool { return other == target })
			}
		}
	}
	testenv.Equal(t, "pages that the README does not list", unlisted, nil)
}

// proseOf returns a page without its blocks of code.
func proseOf(t *testing.T, page string) string {
	content, err := os.ReadFile(page)
	testenv.NoError(t, err)
	return regexp.MustCompile("(?s)```.*?```").ReplaceAllString(string(content), "")
}

// anchorsOf names a page's headings as GitHub does.
func anchorsOf(t *testing.T, page string) (anchors []string) {
	punctuation := regexp.MustCompile(`[^\pL\d _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(proseOf(t, page), -1) {
		anchors = append(anchors, strings.ReplaceAll(strings.ToLower(punctuation.ReplaceAllString(heading[1], "")), " ", "-"))
	}
	return anchors
}
