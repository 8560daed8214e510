package smppgw

import (
	"bufio"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func newLink(tb testing.TB, config LinkConfig, address string) *Link {
	tb.Helper()
	config.Address, config.SystemID, config.Password, config.Source = address, "bridge", "secret", ourNumber
	link, err := NewLink(config, nil)
	testenv.NoError(tb, err)
	return link
}

func TestAgainstNetSMPP(t *testing.T) {
	perl := testenv.Program(t, "perl", "libnet-smpp-perl")
	if exec.Command(perl, "-MNet::SMPP", "-e1").Run() != nil {
		testenv.Missing(t, "install libnet-smpp-perl")
	}
	for _, method := range []string{"udh", "udh16", "sar", "payload"} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			smsc := exec.CommandContext(ctx, perl, "../testdata/smpp/smsc.pl")
			smsc.Stderr = t.Output()
			stdout, err := smsc.StdoutPipe()
			testenv.NoError(t, err)
			testenv.NoError(t, smsc.Start())
			out := bufio.NewReader(stdout)
			address, err := out.ReadString('\n')
			testenv.NoError(t, err)

			rig := bridgetest.Start(t, bridgeConfig(newLink(t, LinkConfig{LongMessages: method}, strings.TrimSpace(address))))
			const gsm = "@£$¥èéùìòÇØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ!\"#¤%&'()*+,-./09:;<=>?¡AZÄÖÑÜ§¿azäöñüà^{}\\[~]|€"
			want := "bind bridge secret 52\n"
			var page bridge.ID
			for i, text := range []string{gsm, strings.Repeat(gsm, 4), strings.Repeat("5 µg 🚑", 20), "Call back"} {
				page = rig.Page(alice, text)
				testenv.Eventually(t, "a receipt", func() bool { return rig.Get(page).Deliveries[0].State == bridge.Delivered })
				want += fmt.Sprintf("%s to %s coding %d: %s\n", ourNumber, alice, []int{0, 0, 8, 0}[i], text)
			}
			testenv.Eventually(t, "a reply", func() bool { return len(rig.Get(page).Responses) > 0 })
			testenv.Equal(t, "reply", rig.Get(page).Responses[0].Body.Text, "on my way @ 5€")
			rig.Stop()
			seen, err := io.ReadAll(out)
			testenv.NoError(t, err)
			testenv.NoError(t, smsc.Wait())
			testenv.Equal(t, "what the SMSC saw", string(seen), want+"unbind\n")
		})
	}
}

func serve(tb testing.TB, smsc *sim.SMSC, secure *tls.Config) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.NoError(tb, err)
	if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	done := make(chan error)
	go func() { done <- smsc.Serve(tb.Context(), listener) }()
	tb.Cleanup(func() { testenv.NoError(tb, <-done) })
	return listener.Addr().String()
}

func TestTLS(t *testing.T) {
	certFile, keyFile := testenv.Certificate(t)
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	testenv.NoError(t, err)
	address := serve(t, &sim.SMSC{}, &tls.Config{Certificates: []tls.Certificate{certificate}})
	testenv.NoError(t, newLink(t, LinkConfig{TLS: true, CAFile: certFile, Bind: "pair"}, address).Check(t.Context()))
	testenv.Contains(t, fmt.Sprint(newLink(t, LinkConfig{TLS: true}, address).Check(t.Context())), "certificate")
}

func TestBinaryAndLongTextsThroughTheSimulator(t *testing.T) {
	for _, method := range []string{"udh", "udh16", "sar", "payload"} {
		var shown atomic.Value
		smsc := &sim.SMSC{Receipts: true, OnData: func(_ string, data []byte) { shown.Store(string(data)) }}
		rig := bridgetest.Start(t, bridgeConfig(newLink(t, LinkConfig{LongMessages: method, Bind: "pair"}, serve(t, smsc, nil))))
		data, reply := strings.Repeat("\x00\x1b\xff", 133), strings.Repeat("🚑", 50)
		page := rig.Accept(bridge.Message{Recipient: alice, Body: bridge.Body{Data: []byte(data)}})
		testenv.Eventually(t, "a receipt", func() bool { return rig.Get(page).Deliveries[0].State == bridge.Delivered })
		testenv.Equal(t, "data", shown.Load().(string), data)
		smsc.Text(alice, reply)
		testenv.Eventually(t, "a reply", func() bool { return len(rig.Get(page).Responses) > 0 })
		testenv.Equal(t, "reply", rig.Get(page).Responses[0].Body.Text, reply)
	}
}

func BenchmarkSend(b *testing.B) {
	link := newLink(b, LinkConfig{Window: 100}, serve(b, &sim.SMSC{}, nil))
	bridgetest.Start(b, bridgeConfig(link))
	page := &bridge.Outbound{Address: alice, Body: bridge.Body{Text: "Code blue, ICU bed 4"}, Deadline: time.Now().Add(time.Hour)}
	var sent atomic.Int64
	var senders sync.WaitGroup
	b.ReportAllocs()
	b.ResetTimer()
	for range link.Window() {
		senders.Go(func() {
			for sent.Add(1) <= int64(b.N) {
				if _, err := link.Send(b.Context(), page); err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	senders.Wait()
}
