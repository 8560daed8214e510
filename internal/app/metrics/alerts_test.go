package metrics

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const ruleTests = "internal/app/metrics/testdata/alerts.test.yml"

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(testenv.Root(t), path))
	testenv.NoError(t, err)
	return string(content)
}

// findAll returns the first group of each match, and fails if there is none.
func findAll(t *testing.T, pattern, text string) (found []string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	if found == nil {
		t.Fatalf("nothing matches %s", pattern)
	}
	return found
}

func TestTheRulesInPromtool(t *testing.T) {
	promtool := testenv.Server(t, "/usr/bin/promtool", "prometheus")
	if out, err := exec.CommandContext(t.Context(), promtool, "test", "rules", filepath.Join(testenv.Root(t), ruleTests)).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestEveryRuleFiresInATestAndIsInTheManual(t *testing.T) {
	fired := strings.Join(findAll(t, `alertname: (\w+),?\s+exp_alerts`, read(t, ruleTests)), " ")
	for _, alert := range findAll(t, `- alert: Pagerbridge(\w+)`, read(t, "configs/alerts.yml")) {
		testenv.Contains(t, fired+" ", "Pagerbridge"+alert+" ")
		testenv.Contains(t, read(t, "docs/monitoring.md"), "`"+alert+"`")
	}
}

func TestTheRulesNameOnlyMetricsThatExist(t *testing.T) {
	text := scrape(t)
	for _, name := range findAll(t, `(`+prefix+`\w+)`, read(t, "configs/alerts.yml")) {
		if !regexp.MustCompile(`\n` + name + `[{ ]`).MatchString(text) {
			t.Errorf("the rules name %s, which is not exported", name)
		}
	}
}

func TestEveryMetricIsInTheManual(t *testing.T) {
	for _, name := range findAll(t, `# TYPE (`+prefix+`\w+)`, scrape(t)) {
		testenv.Contains(t, read(t, "docs/monitoring.md"), "`"+name+"`")
	}
}
