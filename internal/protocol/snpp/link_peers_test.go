package snpp_test

import (
	"bufio"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"os/exec"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/snpp"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func newLink(t *testing.T, config snpp.LinkConfig) *snpp.Link {
	t.Helper()
	link, err := snpp.NewLink(config, nil)
	testenv.NoError(t, err)
	return link
}

func sendText(ctx context.Context, link *snpp.Link, pager, text string) error {
	_, err := link.Send(ctx, &bridge.Outbound{Address: pager, Body: bridge.Body{Text: text}, Message: &bridge.Message{Priority: bridge.High}})
	return err
}

func TestTheLinkPagesNetSNPPServer(t *testing.T) {
	t.Parallel()
	perl := testenv.Program(t, "perl", "perl")
	if exec.CommandContext(t.Context(), perl, "-MNet::SNPP::Server", "-e1").Run() != nil {
		testenv.Missing(t, "install libnet-snpp-perl")
	}
	server := exec.CommandContext(t.Context(), perl, "-MNet::SNPP::Server", "-MSocket", "-e", `
		$| = 1;
		$SIG{PIPE} = "IGNORE";
		my $server = Net::SNPP::Server->new(Port => 0, BindTo => "127.0.0.1");
		$server->callback(write_log => sub {});
		$server->callback(process_page => sub { print "$_[0][0] ", $_[1]{mess} =~ s/\n/|/gr, "\n" });
		print((sockaddr_in(getsockname($server->socket)))[0], "\n");
		$server->handle_client($server->client) while 1;
	`)
	output, err := server.StdoutPipe()
	testenv.NoError(t, err)
	testenv.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	lines := bufio.NewScanner(output)
	next := func() string {
		lines.Scan()
		return lines.Text()
	}
	link := newLink(t, snpp.LinkConfig{Address: "127.0.0.1:" + next()})
	testenv.NoError(t, link.Check(t.Context()))
	testenv.NoError(t, sendText(t.Context(), link, "5551001", "Bed 4: BP <90 & falling"))
	testenv.Equal(t, "by MESS", next(), "5551001 Bed 4: BP <90 & falling")
	testenv.Contains(t, fmt.Sprint(sendText(t.Context(), link, "nobody", "Bed 4")), "refused the page: PAGE got 550")
	testenv.NoError(t, sendText(t.Context(), link, "5551002", "Give\n.5 mg\n.\nnow"))
	testenv.Equal(t, "by DATA", next(), "5551002 Give|.5 mg|.|now|")
}

func TestTheLinkLogsInToAnInputWithinTLS(t *testing.T) {
	t.Parallel()
	certFile, keyFile := testenv.Certificate(t)
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	testenv.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	s := serve(t, snpp.Config{}, tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}}))
	config := snpp.LinkConfig{Address: listener.Addr().String(), TLS: new(true), CAFile: certFile, User: "lab", Password: "hunter2"}
	testenv.NoError(t, sendText(t.Context(), newLink(t, config), "5551001", "Give\n.5 mg"))
	testenv.Equal(t, "stored", summary(s.stored()), `5551001 high 0s "lab" "Give\n.5 mg"`)

	config.Password = "wrong"
	testenv.Contains(t, fmt.Sprint(newLink(t, config).Check(t.Context())), "LOGI got 550")
	config.CAFile, _ = testenv.Certificate(t)
	testenv.Contains(t, fmt.Sprint(newLink(t, config).Check(t.Context())), "TLS: ", "certificate")
}
