package snpp_test

import (
	"context"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/protocol/snpp"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func serveLoopback(t *testing.T) (s *site, address string) {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	return serve(t, snpp.Config{}, listener), listener.Addr().String()
}

func run(t *testing.T, input, program string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	command := exec.CommandContext(ctx, program, args...)
	command.Stdin = strings.NewReader(input)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func TestNetSNPP(t *testing.T) {
	t.Parallel()
	perl := testenv.Program(t, "perl", "perl")
	if exec.CommandContext(t.Context(), perl, "-MNet::SNPP", "-e1").Run() != nil {
		testenv.Missing(t, "install libnet-snpp-perl")
	}
	s, address := serveLoopback(t)
	_, port, _ := net.SplitHostPort(address)
	hold := time.Now().Add(time.Hour).Truncate(time.Second)
	run(t, `
		my ($port, $hold) = @ARGV;
		my $c = Net::SNPP->new("127.0.0.1", Port => $port) or die "connect";
		$c->send(Pager => ["5551001", "5551002"], Message => "Bed 4", Hold => $hold, Alert => 1, ServiceLevel => 0) or die $c->message;
		$c->pager_id("nobody") and die "an unknown pager passed";
		$c->login("lab", "hunter2") && $c->pager_id("icu 0042") && $c->subject("Dose")
			&& $c->data("Give\n.5 mg\n") && $c->send && $c->quit or die $c->message;
	`, perl, "-MNet::SNPP", "-", port, strconv.FormatInt(hold.Unix(), 10))
	for _, pager := range []string{"5551001", "5551002"} {
		record := s.stored()
		testenv.Contains(t, summary(record), pager+" high", `"Bed 4"`)
		testenv.Equal(t, "hold", record.Message.NotBefore, hold.UTC())
	}
	testenv.Equal(t, "by DATA", summary(s.stored()), `icu normal 0s "lab" "Dose: Give\n.5 mg"`)
}

func TestSendpage(t *testing.T) {
	t.Parallel()
	sendpage := testenv.Program(t, "sendpage", "hylafax-client")
	s, address := serveLoopback(t)
	run(t, "", sendpage, "-h", address, "-l", "0", "-p", "5551001", "-p", "5551002", "Bed 4")
	testenv.Equal(t, "first", summary(s.stored()), `5551001 high 0s "" "Bed 4"`)
	testenv.Equal(t, "second", summary(s.stored()), `5551002 high 0s "" "Bed 4"`)

	for _, end := range []string{"\n", ""} {
		run(t, "Give\n.5 mg\n.\nnow"+end, sendpage, "-h", address, "-p", "5551001")
		testenv.Equal(t, "from standard input", summary(s.stored()), `5551001 normal 0s "" "Give\n.5 mg\n.\nnow"`)
	}

	start := time.Now()
	run(t, "", sendpage, "-h", address, "-a", "now + 2 hours", "-p", "5551001", "later")
	if held := s.stored().Message.NotBefore; held.Before(start.Add(118*time.Minute)) || held.After(time.Now().Add(2*time.Hour)) {
		t.Errorf("held until %v, want two hours after %v", held, start)
	}
}
