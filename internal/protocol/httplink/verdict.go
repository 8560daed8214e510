package httplink

import (
	"fmt"
	"net/http"
	"regexp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// An expression tests an answer's body. One that the operator left out matches nothing.
type expression struct{ pattern *regexp.Regexp }

func expressionOf(valid string) expression {
	if valid == "" {
		return expression{}
	}
	return expression{regexp.MustCompile(valid)}
}

func (e expression) matches(answer web.Answer) bool {
	return e.pattern != nil && e.pattern.Match(answer.Body)
}

// expressions are those of Config.
type expressions struct{ success, held, retry, failure expression }

// judge says what became of a page. It never quotes the answer, which may echo the request.
func (e expressions) judge(answer web.Answer) (bridge.Result, error) {
	ok := answer.Status/100 == 2
	err := &bridge.Error{Class: bridge.LinkDown, Text: fmt.Sprintf("the provider answered HTTP %d", answer.Status)}
	switch status := answer.Status; {
	case ok && e.held.matches(answer):
		return bridge.Result{Note: "the provider holds it for later"}, nil
	case ok && e.success.matches(answer):
		return bridge.Result{}, nil
	case e.retry.matches(answer):
		err.Class, err.Text = bridge.Temporary, err.Text+", and asked to try again later"
	case e.failure.matches(answer):
		err.Class, err.Cause, err.Text = bridge.Permanent, bridge.Rejected, err.Text+", and refused the page"
	case ok && e.success.pattern == nil:
		return bridge.Result{}, nil
	case ok:
		err.Class, err.Text = bridge.Unknown, err.Text+", but did not say that it took the page"
	case status == http.StatusRequestTimeout, status == http.StatusTooManyRequests, status == http.StatusServiceUnavailable:
		// It would take no other page either.
	case status >= 500:
		err.Class = bridge.Unknown
	case status < 400:
		err.Text += ", a redirect, which is not followed"
	case status == http.StatusUnauthorized, status == http.StatusPaymentRequired, status == http.StatusForbidden,
		status == http.StatusNotFound, status == http.StatusMethodNotAllowed:
		err.Cause = bridge.Rejected // most likely of us, but perhaps of this address alone
	default:
		err.Class, err.Cause = bridge.Permanent, bridge.Rejected
	}
	return bridge.Result{}, err
}
