package twilio

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// lastRetry is the longest pause that failures bring about.
const lastRetry = 16 * time.Second

// A verdict is what polling last said of the link.
type verdict int

const (
	unsaid verdict = iota
	hearing
	deaf
	down
)

// polling runs a link's polls, and judges its health by them.
type polling struct {
	link *Link

	mu sync.Mutex
	// failures counts, for each poll that fails, its rounds in a row.
	failures map[string]int
	said     verdict
}

func (p *polling) repeat(ctx context.Context, name string, round func(context.Context) error) {
	for pause := time.Duration(0); sleep(ctx, pause); {
		err := round(ctx)
		if ctx.Err() != nil {
			return
		}
		pause = p.link.config.pollInterval()
		if failures := p.note(name, err); failures > 0 {
			pause = min(time.Second<<min(failures-1, 8), lastRetry)
		}
	}
}

// note reports good health only as a change, so that a poll does not hide pages that fail.
func (p *polling) note(name string, err error) (failures int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil {
		if delete(p.failures, name); len(p.failures) == 0 && p.said != hearing {
			p.say(hearing, nil)
		}
		return 0
	}
	p.failures[name]++
	switch err = fmt.Errorf("polling for %s: %w", name, err); {
	case p.failures[name] == 1: // one miss is no outage
	case stopsPagesToo(err):
		p.say(down, err)
	case p.said == deaf:
	case p.link.config.PublicURL != "":
		p.link.log.Warn("polls fail, so a callback that is missed is not made up for", "cause", err)
		p.say(deaf, nil)
	default:
		p.say(deaf, fmt.Errorf("%w: %w", bridge.ErrDeaf, err))
	}
	return p.failures[name]
}

func (p *polling) say(v verdict, err error) {
	p.said = v
	p.link.reporter().SetState(err)
}

func stopsPagesToo(err error) bool {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.code == wrongLogin || r.status == http.StatusUnauthorized && r.code == 0
	}
	silence, ok := errors.AsType[*web.NoAnswer](err)
	return ok && !silence.Connected
}
