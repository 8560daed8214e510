// Package hl7 takes alerts from patient monitors and pumps: IHE's PCD-04 report, an
// HL7 version 2 message, over the Minimal Lower Layer Protocol (MLLP).
//
// A frame (mllp.go) is parsed into segments (message.go) and read as an alert (alert.go).
// Its phase decides what is done (phase.go), given the alerts that are open (open.go).
package hl7

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/accept"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// stopGrace lets a message that is being stored be answered at shutdown.
const stopGrace = 2 * time.Second

// An Input is an MLLP server that submits to a bridge.
type Input struct {
	config    Config
	bridge    *bridge.Bridge
	log       *slog.Logger
	open      *openAlerts
	health    *web.Health
	lastHeard atomic.Pointer[time.Time]
}

// NewInput returns an input that is ready to Serve.
func NewInput(config Config, b *bridge.Bridge, log *slog.Logger) *Input {
	return &Input{
		config: config, bridge: b, log: log,
		open: &openAlerts{shelf: b.Shelf(config.Name)}, health: &web.Health{Check: b.Health, Log: log},
	}
}

// LastHeard returns when a device last showed that it is at work, or the zero time.
func (in *Input) LastHeard() time.Time {
	if at := in.lastHeard.Load(); at != nil {
		return *at
	}
	return time.Time{}
}

// Serve takes connections until ctx ends, then closes them and the listener and
// returns nil. It returns an error if something else closes the listener.
func (in *Input) Serve(ctx context.Context, listener net.Listener) error {
	if !in.hasFallback() {
		in.log.Warn("no fixed entry of to is a recipient, so an alert from an unknown place would page nobody")
	}
	var sweeping sync.WaitGroup
	defer sweeping.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	sweeping.Go(func() { in.open.keepSwept(ctx, in.log) })
	return accept.Each(ctx, listener, in.log, in.converse)
}

// converse answers one connection's messages in turn, and cuts it off stopGrace after ctx ends.
func (in *Input) converse(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	log := in.log.With("peer", conn.RemoteAddr().String())
	if _, err := in.admit(conn); err != nil {
		log.Warn("HL7 connection refused", "reason", err)
		return
	}
	work, finish := context.WithCancel(context.WithoutCancel(ctx))
	defer finish()
	w := newWire(conn)
	defer context.AfterFunc(ctx, func() {
		w.interrupt()
		select {
		case <-work.Done():
		case <-time.After(stopGrace):
			finish()
			conn.Close()
		}
	})()
	for {
		f, err := w.read(ctx)
		if err != nil {
			if !errors.Is(err, io.EOF) && ctx.Err() == nil {
				log.Warn("HL7 connection closed", "reason", err)
			}
			return
		}
		h := readHeader(f.data)
		w.write(h.acknowledge(nakOf(in.take(work, conn, f), log), in.config.OriginalAcks))
	}
}

// admit is asked for each message, so that a reload reaches open connections.
func (in *Input) admit(conn net.Conn) (bridge.Admission, error) {
	admission, err := in.bridge.Directory().AdmitAddress(limit.Peer(conn), in.config.Allow)
	if err == nil {
		limit.Find(conn).Prove()
	}
	return admission, err
}

// take does what a frame asks. When it returns nil, that is durable.
func (in *Input) take(ctx context.Context, conn net.Conn, f frame) error {
	admission, err := in.admit(conn)
	if err != nil {
		return err
	}
	a, err := readAlert(f, in.config.zone())
	switch {
	case err != nil:
		return err
	case a.isHeartbeat() && a.inactive:
		in.log.Warn("an HL7 sender says that it is shutting down", "sender", a.sender)
		return nil
	}
	in.lastHeard.Store(new(time.Now()))
	switch {
	case a.isHeartbeat():
		// A device may keep its own speaker off for as long as its heartbeats are accepted.
		return in.health.Result()
	case a.readingsOnly:
		return nil
	}
	return in.follow(ctx, report{alert: a, account: admission.Account})
}

// nakOf logs why a message was not taken, and words that for its sender.
func nakOf(err error, log *slog.Logger) *nak {
	if err == nil {
		return nil
	}
	n, ok := errors.AsType[*nak](err)
	if refusal, refused := errors.AsType[*bridge.Refusal](err); refused {
		n = &nak{internalError, refusal.Text}
	} else if !ok {
		log.Error("cannot take an HL7 message", "error", err)
		return &nak{internalError, "the bridge cannot page just now: try again"}
	}
	log.Warn("HL7 message refused", "code", n.condition.code, "reason", n.reason)
	return n
}
