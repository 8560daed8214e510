package snpp

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
)

// A session is one client's connection.
type session struct {
	*Input
	wire    *wire
	log     *slog.Logger
	framing framing
	// heardCommand is set once framing has something to go by.
	heardCommand bool
	errors       int
	// login is the last LOGI that was accepted.
	login bridge.Caller
	draft draft
}

// run obeys the client until its input ends, even if it takes no replies: a
// script may write a whole page and hang up.
func (s *session) run(ctx context.Context) {
	answer := say(codeReady, "pagerbridge SNPP ready")
	for s.wire.write(answer) == nil && answer.code != codeGoodbye && answer.code != codeClosing {
		answer = s.next(ctx)
		if s.errors >= maxErrors {
			s.log.Warn("SNPP client dropped", "reason", "too many errors")
			answer = say(codeClosing, "Too many errors, goodbye")
		}
	}
	if len(s.draft.recipients) > 0 || s.draft.message != "" {
		s.log.Warn("the SNPP client left a page without SEND, and it was not paged")
	}
}

// next reads a command and carries it out. Blank lines get no reply, which
// would put the client out of step.
func (s *session) next(ctx context.Context) reply {
	deadline := time.Now().Add(idleLimit)
	for {
		line, crlf, err := s.wire.readLine(deadline)
		if err != nil {
			return s.wire.farewell(err)
		}
		verb, argument := cutWord(line)
		if verb == "" {
			continue
		}
		verb = strings.ToUpper(verb[:min(len(verb), 4)])
		if takesText := verb == "MESS" || verb == "SUBJ" || verb == "CALL"; takesText && !crlf && s.endsCommandsInCRLF() {
			if argument, crlf, err = s.wire.readRest(argument, deadline); err != nil {
				return s.wire.farewell(err)
			}
		}
		s.framing.crlf, s.heardCommand = crlf, true
		return s.obey(ctx, verb, argument)
	}
}

// endsCommandsInCRLF goes by the last command, or during the first by what came with it.
func (s *session) endsCommandsInCRLF() bool {
	return s.framing.crlf || !s.heardCommand && s.wire.holdsCRLF()
}

func (s *session) obey(ctx context.Context, verb, argument string) reply {
	switch verb {
	case "LOGI":
		return s.logIn(decode(argument))
	case "PAGE":
		return s.page(ctx, decode(argument))
	case "MESS":
		return s.message(argument)
	case "DATA":
		return s.data()
	case "SUBJ":
		return s.heading(&s.draft.subject, argument)
	case "CALL":
		return s.heading(&s.draft.caller, argument)
	case "LEVE":
		return s.noted(s.draft.pending.setLevel(argument))
	case "HOLD":
		return s.noted(s.draft.pending.setHold(argument))
	case "ALER":
		if argument != "0" && argument != "1" {
			return s.mistake(codeRefused, "ALERt takes 0 or 1")
		}
		return say(codeOK, "OK, but the device decides how it alerts")
	case "COVE":
		return say(codeOK, "OK, but the route decides the coverage")
	case "SEND":
		return s.send(ctx)
	case "RESE":
		s.login, s.draft = bridge.Caller{}, draft{}
		return say(codeOK, "Reset")
	case "HELP":
		return s.help()
	case "QUIT":
		return say(codeGoodbye, "Goodbye")
	case "SITE": // sendpage always asks, and so gives itself away
		s.framing.raw = s.framing.raw || strings.EqualFold(argument, "HELP NOTIFY")
	case "POST", "HOST": // or a web page could have a browser on an allowed network send pages
		return say(codeClosing, "This is SNPP, not HTTP, goodbye")
	}
	return s.mistake(codeUnknown, "Command not implemented")
}

// mistake is a reply that counts towards maxErrors.
func (s *session) mistake(code int, format string, args ...any) reply {
	s.errors++
	return say(code, format, args...)
}

func (s *session) noted(err error) reply {
	if err != nil {
		return s.mistake(codeRefused, "%v", err)
	}
	return say(codeOK, "OK")
}

// failure words an error from the bridge.
func (s *session) failure(err error) reply {
	refusal, refused := errors.AsType[*bridge.Refusal](err)
	if !refused {
		s.log.Error("cannot store an SNPP page", "error", err)
		return say(codeTrouble, "The bridge cannot use its store just now: try again")
	}
	s.log.Warn("SNPP request refused", "cause", refusal.Cause)
	switch refusal.Cause {
	case bridge.TooFast, bridge.FarTooFast, bridge.Backlog:
		return say(codeTrouble, "%s", refusal.Text)
	case bridge.UnknownRecipient, bridge.OptedOut:
		// Not counted: stale entries in a list must not cost the others their page.
		return say(codeRefused, "%s", refusal.Text)
	default:
		return s.mistake(codeRefused, "%s", refusal.Text)
	}
}

// admit is asked at each step, so that a reload reaches open sessions. A name
// that is no account's proves nothing, and the address decides.
func (s *session) admit() (admission bridge.Admission, err error) {
	directory := s.bridge.Directory()
	if s.login.Name != "" && directory.Account(s.login.Name).Name != "" {
		admission, err = directory.Admit(s.login)
	} else {
		admission, err = directory.AdmitAddress(limit.Peer(s.wire.conn), s.config.Allow)
	}
	if err == nil {
		limit.Find(s.wire.conn).Prove()
	}
	return admission, err
}

func (s *session) logIn(argument string) reply {
	name, password := cutWord(argument)
	if name == "" {
		return s.mistake(codeRefused, "LOGIn takes a name, and perhaps a password")
	}
	s.login = bridge.Caller{Name: name, Password: password, Address: limit.Peer(s.wire.conn)}
	if _, err := s.admit(); err != nil {
		s.login = bridge.Caller{}
		return s.failure(err)
	}
	return say(codeOK, "Login accepted")
}

func (s *session) submission(admission bridge.Admission, to recipient) bridge.Submission {
	priority, notBefore := to.schedule()
	return bridge.Submission{
		Message: bridge.Message{
			Origin:    bridge.Origin{Input: s.config.Name, Account: admission.Account, Sender: s.login.Name},
			Recipient: to.id, Priority: priority, NotBefore: notBefore,
		},
		AuthorizationCode: to.pin, Trusted: s.config.Trusted, ResponsesTo: s.config.ResponsesTo,
	}
}

func (s *session) page(ctx context.Context, argument string) reply {
	if len(argument) > maxPager {
		return s.mistake(codeRefused, "A pager id and its PIN have at most %d bytes", maxPager)
	}
	to := s.draft.address(cutWord(strings.Clone(argument))) // or the draft would keep the whole line
	if to.id == "" {
		return s.mistake(codeRefused, "PAGEr takes a pager id, and perhaps a PIN")
	}
	if len(s.draft.recipients) == maxRecipients {
		return say(codeTooMany, "A page has at most %d recipients", maxRecipients)
	}
	admission, err := s.admit()
	if err != nil {
		return s.failure(err)
	}
	probe := s.submission(admission, to)
	probe.FailLater = true // whether the text fits is for SEND to say
	if err := s.bridge.Vet(ctx, probe); err != nil {
		return s.failure(err)
	}
	s.draft.add(to)
	return say(codeOK, "Pager id accepted")
}

func (s *session) message(raw string) reply {
	switch {
	case s.draft.message != "":
		return s.mistake(codeSequence, "There is a message already")
	case len(raw) > maxMessage:
		return s.mistake(codeRefused, "A message has at most %d bytes", maxMessage)
	case strings.TrimSpace(raw) == "":
		return s.mistake(codeRefused, "The message is empty")
	}
	s.draft.message = decode(raw)
	return say(codeOK, "Message accepted")
}

func (s *session) data() reply {
	if s.draft.message != "" {
		return s.mistake(codeSequence, "There is a message already")
	}
	if err := s.wire.write(say(codeSendData, "Send the text, then a dot on a line of its own")); err != nil {
		return s.wire.farewell(err)
	}
	raw, err := s.wire.readText(s.framing)
	if err != nil {
		return s.wire.farewell(err)
	}
	return s.message(raw)
}

// maxHeading is the most bytes in a subject or a caller's id.
const maxHeading = 256

func (s *session) heading(field *string, raw string) reply {
	if len(raw) > maxHeading {
		return s.mistake(codeRefused, "A subject or caller id has at most %d bytes", maxHeading)
	}
	*field = decode(raw)
	return say(codeOK, "OK")
}

func (s *session) send(ctx context.Context) reply {
	if len(s.draft.recipients) == 0 || s.draft.message == "" {
		return s.mistake(codeSequence, "SEND needs a pager id and a message")
	}
	// Even a SEND that fails ends the page, or its recipients would get the next.
	page := s.draft
	s.draft = draft{}
	admission, err := s.admit()
	if err != nil {
		return s.failure(err)
	}
	answer := say(codeOK, "Message queued")
	submissions := make([]bridge.Submission, len(page.recipients))
	for i, to := range page.recipients {
		// Net::SNPP gives its options last, where by the RFC they are for nobody.
		to.options = to.or(page.pending)
		submissions[i] = s.submission(admission, to)
		submissions[i].Body.Text = page.textFor(to.id, s.bridge.Directory())
		if submissions[i].Body.Text != page.text() {
			answer = say(codeOK, "Message queued, without a caller or subject that a pager cannot show")
		}
	}
	if _, err := s.bridge.SubmitAll(ctx, submissions); err != nil {
		return s.failure(err)
	}
	s.errors = 0
	return answer
}

func (s *session) help() reply {
	for _, line := range []string{
		"LOGIn name [password]",
		"LEVEl 0..11, HOLDuntil YYMMDDHHMMSS [+HHMM]: for the next PAGEr",
		"PAGEr id [pin]",
		"CALLerid text, SUBJect text",
		"MESSage text, or DATA",
		"SEND, RESEt, QUIT",
	} {
		if err := s.wire.write(reply{codeHelp, line}); err != nil {
			return s.wire.farewell(err)
		}
	}
	return say(codeOK, "End of help")
}
