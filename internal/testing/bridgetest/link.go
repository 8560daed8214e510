// Package bridgetest runs a real bridge on a real store for tests, with links
// whose far end the test plays.
package bridgetest

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A Link takes every page unless told otherwise. Addresses that hold a '!' are
// impossible. Set its fields before the bridge starts.
type Link struct {
	Can   bridge.Abilities
	Slots int

	mu       sync.Mutex
	answer   func(context.Context, *bridge.Outbound) (bridge.Result, error)
	taken    []bridge.Outbound
	attempts int
	reporter bridge.Reporter
	lines    []bridge.LineStatus
}

// ASCII is the alphabet of a pager.
func ASCII(r rune) bool { return r >= ' ' && r <= '~' }

// Abilities implements bridge.Link.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	if strings.Contains(address, "!") {
		return bridge.Abilities{}, errors.New("no address has a '!'")
	}
	can := l.Can
	can.Address = address
	return can, nil
}

// Window implements bridge.Link.
func (l *Link) Window() int { return max(l.Slots, 1) }

// Check implements bridge.Link.
func (l *Link) Check(context.Context) error { return nil }

// Run implements bridge.Link.
func (l *Link) Run(ctx context.Context, reporter bridge.Reporter) {
	l.mu.Lock()
	l.reporter = reporter
	l.mu.Unlock()
	<-ctx.Done()
}

// Send implements bridge.Link.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (result bridge.Result, err error) {
	l.mu.Lock()
	answer := l.answer
	l.attempts++
	l.mu.Unlock()
	if answer != nil {
		result, err = answer(ctx, page)
	}
	if err == nil {
		l.mu.Lock()
		l.taken = append(l.taken, *page)
		l.mu.Unlock()
	}
	return result, err
}

// Answer sets how pages are answered from now on; nil takes them all.
func (l *Link) Answer(answer func(context.Context, *bridge.Outbound) (bridge.Result, error)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.answer = answer
}

// Fail answers every page with an error of one class.
func (l *Link) Fail(class bridge.Class) {
	l.Answer(func(context.Context, *bridge.Outbound) (bridge.Result, error) {
		return bridge.Result{}, &bridge.Error{Class: class, Text: "the far end said no"}
	})
}

// Hang answers no page until the bridge gives up on it.
func (l *Link) Hang() {
	l.Answer(func(ctx context.Context, _ *bridge.Outbound) (bridge.Result, error) {
		<-ctx.Done()
		return bridge.Result{}, &bridge.Error{Class: bridge.Unknown, Text: "no answer"}
	})
}

// SetLines makes the link a pool whose lines stand as given.
func (l *Link) SetLines(lines ...bridge.LineStatus) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = lines
}

// Lines implements bridge.Pool.
func (l *Link) Lines() []bridge.LineStatus {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lines
}

// Taken returns the pages that the link has taken, in order.
func (l *Link) Taken() []bridge.Outbound {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.taken)
}

// Texts returns the text of each page taken.
func (l *Link) Texts() []string {
	var texts []string
	for _, page := range l.Taken() {
		texts = append(texts, page.Body.Text)
	}
	return texts
}

// Attempts counts the calls of Send.
func (l *Link) Attempts() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.attempts
}

// Reporter returns what the bridge gave Run.
func (l *Link) Reporter() bridge.Reporter {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.reporter
}
