package configs_test

import (
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestWarningsAboutAnswers(t *testing.T) {
	const ward = "\n[input.ward]\ntype = 'tap'\naddress = '127.0.0.1:1'\n"
	const noChoiceAccepts = "none of the choices of input.ward accepts an alarm, so picking one stops no escalation"
	for file, want := range map[string]string{
		ward:                                  "",
		ward + "choices = ['Accept', 'Busy']": "",
		ward + "choices = ['Ja', 'Nej']":      noChoiceAccepts,
		"acceptances = ['ja']" + ward + "choices = ['Ja', 'Nej']": "",
		"acceptances = ['ja']" + ward + "choices = ['Accept']":    noChoiceAccepts,
		"acceptances = ['*']" + ward + "choices = ['Ja']":         "",
		"acceptances = ['*']" + ward + "choices = ['Busy']":       noChoiceAccepts,
		"refusals = ['OK']" + ward + "choices = ['OK']":           noChoiceAccepts,
		"refusals = ['No', '']":                                   "one of the refusals is blank, and is ignored",
		"acceptances = ['No problem']":                            `the acceptance "No problem" starts with one of the default refusals, so it turns an alarm down`,
	} {
		config, err := load(write(t, t.TempDir(), "a.toml", file))
		testenv.NoError(t, err)
		got, _, _ := strings.Cut(strings.Join(config.Warnings, "\n"), ":")
		testenv.Equal(t, file, got, want)
	}
}
