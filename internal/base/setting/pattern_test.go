package setting

import (
	"regexp"
	"strings"
	"testing"
)

func FuzzPattern(f *testing.F) {
	f.Add("555*?@*.org", "5551001@pager.example.org")
	f.Fuzz(func(t *testing.T, pattern, text string) {
		expression := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(strings.ToLower(pattern)))
		reference, err := regexp.Compile("(?s)^" + expression + "$")
		if err == nil && Pattern(pattern).Match(text) != reference.MatchString(strings.ToLower(text)) {
			t.Errorf("%q and %s disagree on %q", pattern, reference, text)
		}
	})
}
