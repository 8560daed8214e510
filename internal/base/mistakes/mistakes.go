// Package mistakes gathers what is wrong with the settings of a link or input.
package mistakes

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
)

// A List holds the mistakes found so far.
type List []setting.Problem

// Add notes a mistake in a key, if there is one.
func (l *List) Add(wrong bool, key, format string, args ...any) {
	if wrong {
		*l = append(*l, setting.Problem{Key: key, Text: fmt.Sprintf(format, args...)})
	}
}

// OneOf notes a value that is set, and is not among those known.
func (l *List) OneOf(key, value string, known ...string) {
	l.Add(value != "" && !slices.Contains(known, value), key, `%q is unknown: use one of "%s"`, value, strings.Join(known, `", "`))
}

// Join makes one error of all the problems, or nil of none.
func Join(problems []setting.Problem) error {
	var all []error
	for _, problem := range problems {
		all = append(all, errors.New(problem.String()))
	}
	return errors.Join(all...)
}

// Host returns the host of a host:port, or "" if either is missing or malformed.
func Host(address string) string {
	host, port, err := net.SplitHostPort(address)
	if number, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || number == 0 {
		return ""
	}
	return host
}
