package smtpgw

import (
	"crypto/tls"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func inputSample(t *testing.T, name string) string {
	raw, err := os.ReadFile(testenv.Shared(t, "samples", "mail", name+".eml"))
	testenv.NoError(t, err)
	return string(raw)
}

func TestInputM16MailWithoutADateBecomesAPage(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		reply := r.hello(inputInside).page("Subject: Code blue\nMessage-ID: <1@ward.test>\nX-Priority: 1 (Highest)\n\nBed 4", 250)
		r.paged("Code blue Bed 4")
		record := r.Get(r.pager.Taken()[0].ID)
		testenv.Contains(t, reply, record.Tracking())
		testenv.Equal(t, "message", record.Message, bridge.Message{
			Origin:    bridge.Origin{Input: "mail", Sender: "nurse@ward.test", Ref: "<1@ward.test>", Dialect: "smtp", Subject: "Code blue"},
			Recipient: "ann", Body: bridge.Body{Text: "Code blue\nBed 4"}, Priority: bridge.High,
			ReturnTo: bridge.Return{Via: bridge.ViaMail, Address: "nurse@ward.test"},
		})
	})
}

func TestInputRecipients(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.envelope("", "chief+Code7@pager.test", "+12025550123@pager.test", "+12025550124+x@pager.test", "digits@pager.test")
		for _, address := range []string{"nobody@pager.test", "ann@elsewhere.test", "ann@device.invalid", "chief@pager.test", "chief+no@pager.test", "ann+1-0-0-aaaaaaaaaaaaaa@pager.test"} {
			c.say("RCPT TO:<"+address+">", 550)
		}
		c.data("Bed 4", 250)
		synctest.Wait()
		var addresses []string
		for _, page := range r.pager.Taken() {
			addresses = append(addresses, page.Message.Recipient)
			testenv.Equal(t, "way back", page.Message.ReturnTo, bridge.Return{})
		}
		slices.Sort(addresses)
		testenv.Equal(t, "addresses", addresses, []string{"+12025550123", "+12025550124", "chief"})
		c.envelope("", "digits@pager.test")
		c.data("Bed 4", 5)
		testenv.Contains(t, c.page("", 550), "no subject and no text")
	})
}

func TestInputTrustedNeedsNoCode(t *testing.T) {
	withInput(t, InputConfig{Trusted: true}, func(_ *testing.T, r *inputRig) {
		r.hello(inputInside).envelope("", "chief@pager.test")
	})
}

func TestInputRateLimitIsTemporary(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		c := r.hello(inputOutside)
		c.say("AUTH PLAIN "+inputBase64("\x00slow\x00secret"), 235)
		c.page("one", 250)
		c.page("two", 451)
	})
}

func TestInputCutsWhatIsTooLong(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		long := strings.Repeat("é", 40_000)
		r.hello(inputInside).page("Subject: "+long+"\nMessage-ID: <"+long+">\n\n"+long, 250)
		r.paged(strings.Repeat("é", 32765) + " [cut]")
		testenv.Equal(t, "subject size", len(r.pager.Taken()[0].Message.Origin.Subject), 1024)
	})
}

func TestInputM17LoopsEnd(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		_, address := r.mailed()
		for _, header := range []string{"Auto-Submitted: auto-replied", "Subject: Out of office"} {
			c.envelope("bob@ward.test", address)
			c.data(header+"\n\nAway", 250)
		}
		c.page("Auto-Submitted: auto-replied\n\nAway", 550)
		c.page(inputSample(t, "23-bounce-dsn-postfix"), 550)
		const marked = "Auto-Submitted: auto-generated\nX-Pagerbridge-Hops: "
		testenv.Contains(t, c.page(marked+"1\nMessage-ID: <"+strings.TrimPrefix(address, "pages+")+">\n\nBed 4", 550), "loop")
		testenv.Contains(t, c.page(marked+"8\n\nBed 4", 550), "loop")
		r.paged()
		testenv.Equal(t, "mails sent", len(r.relay.Taken()), 1)

		c.page(marked+"7\n\nfrom another bridge", 250)
		r.paged("from another bridge")
		testenv.Equal(t, "hops", r.pager.Taken()[0].Message.Origin.Hops, 7)
	})
}

func TestInputM18AutomaticMailIsPagedButNeverAnswers(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		r.hello(inputInside).page("Auto-Submitted: auto-generated\n\nFire", 250)
		r.paged("Fire")
		testenv.Equal(t, "automatic", r.pager.Taken()[0].Message.Origin.Automatic, true)

		bounce := inputSample(t, "23-bounce-dsn-postfix")
		c := r.hello(inputOutside)
		for _, test := range []struct {
			sender, mail string
			state        bridge.State
		}{
			{"bob@ward.test", inputSample(t, "20-autoreply-rfc3834"), bridge.Sent},
			{"bob@ward.test", inputSample(t, "22-autoreply-icloud"), bridge.Sent},
			{"", "Subject: Re: Bed 4\n\nAway", bridge.Sent},
			{"", strings.Replace(bounce, "Action: failed", "Action: delayed", 1), bridge.Sent},
			{"", strings.Replace(bounce, "Action: failed", "Action: delivered", 1), bridge.Sent},
			{"", bounce, bridge.Failed},
			{"", "X-Failed-Recipients: bob@ward.test\n\nNo such user", bridge.Failed},
			{"", "From: postmaster@ward.test\nSubject: Undeliverable: Warning, bed 4\n\nNo such user", bridge.Failed},
			{"", "From: postmaster@ward.test\nSubject: Delivery delayed: Pump failure\n\nStill trying", bridge.Sent},
		} {
			id, address := r.mailed()
			c.envelope(test.sender, address)
			c.data(test.mail, 250)
			testenv.Equal(t, "state", r.Get(id).Deliveries[0].State, test.state)
			testenv.Equal(t, "answered", r.Get(id).Legs[0].Answered, false)
		}
	})
}

func TestInputFindsABounceWithNoTokenInItsAddress(t *testing.T) {
	const (
		plain  = "Pages@elsewhere.test"
		report = "Content-Type: multipart/report; boundary=b\n\n--b\nContent-Type: message/delivery-status\n\nAction: failed\n\n--b\n"
		failed = "X-Failed-Recipients: bob@ward.test\n"
	)
	withInput(t, InputConfig{BounceAddresses: []string{"pages@elsewhere.test"}}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputOutside)
		for _, test := range []struct {
			sender, mail string
			code         int
			state        bridge.State
		}{
			{"", report + "Content-Type: message/rfc822\n\nMessage-ID: <ours>\n\nBed 4\n--b--", 250, bridge.Failed},
			{"", report + "Content-Type: text/rfc822-headers\n\nMessage-Id:\n <ours>\n--b--", 250, bridge.Failed},
			{"", failed + "\nA copy follows.\n\nMessage-ID: <ours>\n\nBed 4", 250, bridge.Failed},
			{"", failed + "In-Reply-To: <ours>\n\n" + strings.Repeat("No such user\n", 11_000), 250, bridge.Failed},
			{"", "Subject: Out of office\nIn-Reply-To: <ours>\n\nAway", 250, bridge.Sent},
			{"", failed + "In-Reply-To: <1-0-0-aaaaaaaaaaaaaa@elsewhere.test>\n\nNo such user", 550, bridge.Sent},
			{"bob@ward.test", "Subject: Re: Bed 4\n\nComing", 550, bridge.Sent},
		} {
			id, address := r.mailed()
			c.envelope(test.sender, plain)
			c.data(strings.Replace(test.mail, "ours", strings.TrimPrefix(address, "pages+"), 1), test.code)
			testenv.Equal(t, "state", r.Get(id).Deliveries[0].State, test.state)
		}
		r.paged()
	})
}

func TestInputM19RepliesLoseTheirQuotation(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputOutside)
		for _, name := range []string{"15-reply-outlook", "17-reply-iphone", "19-reply-thunderbird"} {
			id, address := r.mailed()
			c.envelope("bob@ward.test", strings.ToUpper(address))
			c.say("RCPT TO:<ann@pager.test>", 530)
			c.data("Subject: Re: Bed 4\n\n> Bed 4", 550)
			c.envelope("bob@ward.test", address)
			c.data(inputSample(t, name), 250)
			responses := r.Get(id).Responses
			testenv.Equal(t, "responses", len(responses), 1)
			testenv.Equal(t, name, responses[0].Body.Text, "Hello")
		}
	})
}

func TestInputM21BannersLeaveRoomForTheAlert(t *testing.T) {
	withInput(t, InputConfig{Banners: []string{"Caution: mail from * is external."}}, func(_ *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.envelope("", "short@pager.test")
		c.data("Subject: [External] ICU\n\nCAUTION: mail from a@b.test\nis external.\n\n[You don't often get email from a@b.test. Learn why this\nis important at https://aka.ms/LearnAboutSenderIdentification ]\n\nCode blue 4W", 250)
		r.paged("ICU Code blue 4W")
	})
}

func TestInputM22RetriesArePagedOnce(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		testenv.Equal(t, "reply to the retry", c.page("Message-ID: <1@a>\n\nup", 250), c.page("Message-ID: <1@a>\n\nup", 250))
		r.paged("up")
		for _, mail := range []string{"Message-ID: <2@a>\n\nup", "up", "up"} {
			c.page(mail, 250)
		}
		r.paged("up", "up", "up", "up")
	})
}

func TestInputConfigValidate(t *testing.T) {
	var keys []string
	for _, problem := range (InputConfig{TLS: "ssl", Lenient: true, MaxSize: 10, Banners: []string{" * "}, BounceAddresses: []string{"pages"}}).Validate() {
		keys = append(keys, problem.Key)
	}
	testenv.Equal(t, "keys", keys, []string{"tls", "allow", "max_size", "banners", "bounce_addresses"})
	testenv.Equal(t, "problems by default", len(InputConfig{}.Validate()), 0)
}

func TestInputFromSwaks(t *testing.T) {
	swaks := testenv.Program(t, "swaks", "swaks")
	loopback := inputNetworks("127.0.0.0/8")
	const login = " --auth-user ward --auth-password secret --auth "
	for name, test := range map[string]struct {
		config InputConfig
		flags  string
	}{
		"plain":            {InputConfig{Allow: loopback}, "--pipeline"},
		"STARTTLS, PLAIN":  {InputConfig{}, "--tls" + login + "PLAIN"},
		"implicit, LOGIN":  {InputConfig{TLS: "implicit"}, "--tls-on-connect" + login + "LOGIN"},
		"lenient":          {InputConfig{Allow: loopback, Lenient: true}, "--pipeline" + login + "LOGIN"},
		"lenient STARTTLS": {InputConfig{Allow: loopback, Lenient: true}, "--tls"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			testenv.NoError(t, err)
			r := newInputRig(t)
			r.serve(test.config, &tls.Config{Certificates: inputCertificate(t).Certificates}, listener)
			args := append(strings.Fields(test.flags), "--server", listener.Addr().String(), "--helo", "sender.test",
				"--from", "nurse@ward.test", "--to", "ann@pager.test", "--header", "Subject: Code blue", "--body", ".5 mg")
			if out, err := exec.CommandContext(t.Context(), swaks, args...).CombinedOutput(); strings.Contains(string(out), "TLS not available") {
				testenv.Missing(t, "swaks needs libnet-ssleay-perl for TLS")
			} else if err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			testenv.Eventually(t, "the page", func() bool { return len(r.pager.Taken()) > 0 })
			testenv.Equal(t, "pages", r.pager.Texts(), []string{"Code blue .5 mg"})
		})
	}
}
