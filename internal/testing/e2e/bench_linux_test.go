package e2e

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/daemon"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// Each benchmark is one whole experiment: run them with -benchtime 1x.

const (
	benchPages  = 30_000
	benchRounds = 9
)

// spareAddresses holds each until it has all three, or two might be the same.
func spareAddresses(tb testing.TB) (first, second, third string) {
	for _, address := range []*string{&first, &second, &third} {
		listener := listen(tb)
		defer listener.Close()
		*address = listener.Addr().String()
	}
	return first, second, third
}

// A rig is the addresses and files of one bridge under test.
type rig struct {
	*process
	config, web, mail, console string
}

// newRig puts the settings, which are TOML, before the route that leads everything else to the sink.
func newRig(b *testing.B, s *sink, store string, settings ...string) *rig {
	r := new(rig)
	r.web, r.mail, r.console = spareAddresses(b)
	r.config = writeConfig(b, `domain = "pager.example.org"
store = %q
console.listen = %q
input.web = { type = "wctp", listen = %q }
input.mail = { type = "smtp", listen = %q, allow = ["127.0.0.1"] }
account.bench.password = "secret"
link.sms = { type = "smpp", address = %q, system_id = "bench", source = "12025550100", window = 100 }
%s
[[route]]
match = "*"
links = ["sms"]
`, store, r.console, r.web, r.mail, s.address, strings.Join(settings, "\n"))
	return r
}

// logged starts a program with its log going to a file, as a service's would.
func logged(b *testing.B, dir string, command ...string) *process {
	const script = `exec "$@" >>"$0" 2>&1`
	path := filepath.Join(dir, "log")
	b.Cleanup(func() {
		if log, err := os.ReadFile(path); err == nil && b.Failed() {
			b.Logf("the end of %s:\n%s", path, log[max(0, len(log)-400):])
		}
	})
	return start(b, "sh", append([]string{"-c", script, path}, command...)...)
}

// start runs the bridge with its defaults, and waits until it is healthy.
func (r *rig) start(b *testing.B) *rig {
	r.process = logged(b, filepath.Dir(r.config), binary, "serve", "--config", r.config)
	testenv.Eventually(b, "the bridge", func() bool { return r.get(b, "/healthz") })
	return r
}

func (r *rig) get(b *testing.B, path string) (ok bool) {
	_, ok = r.read(b, path)
	return ok
}

func (r *rig) read(b *testing.B, path string) (body string, ok bool) {
	request, err := http.NewRequestWithContext(b.Context(), http.MethodGet, "http://"+r.console+path, nil)
	testenv.NoError(b, err)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", false
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	return string(content), err == nil && response.StatusCode == http.StatusOK
}

func (r *rig) wctp() target { return target{[]string{r.web}, sendWCTP("NORMAL")} }

func awaitBinds(b *testing.B, s *sink, count int64) {
	testenv.Eventually(b, "the bind", func() bool { return s.binds.Load() >= count })
}

func bridgeWith(settings ...string) func(*testing.B, *sink) (t target, stop func()) {
	return func(b *testing.B, s *sink) (target, func()) {
		r := newRig(b, s, "bench.db", settings...).start(b)
		awaitBinds(b, s, 1)
		return r.wctp(), r.kill
	}
}

// againstTheRelay measures the bridge, also while retention erases, beside Kannel and the relay.
func againstTheRelay(b *testing.B, unit string, measure func(target, *sink) float64) {
	results := compare(b, benchRounds, unit, measure,
		rival{"bridge", bridgeWith()}, rival{"erasing", bridgeWith(`retention = "1s"`)}, rival{"relay", startFloor})
	b.ReportMetric(medianRatio(results[0], results[2]), "bridge/relay")
}

func medianRatio(these, those []float64) float64 {
	ratios := make([]float64, len(these))
	for round := range ratios {
		ratios[round] = these[round] / those[round]
	}
	return median(ratios)
}

// startKannel runs Kannel with its file store, and logging only errors.
func startKannel(b *testing.B, s *sink) (t target, stop func()) {
	bearerbox, smsbox := testenv.Server(b, "/usr/sbin/bearerbox", "kannel"), testenv.Server(b, "/usr/sbin/smsbox", "kannel")
	port := func(address string) string { return address[strings.LastIndex(address, ":")+1:] }
	dir := b.TempDir()
	admin, box, web := spareAddresses(b)
	config := writeConfig(b, `group = core
admin-port = %s
admin-interface = 127.0.0.1
admin-password = secret
smsbox-port = %s
smsbox-interface = 127.0.0.1
store-type = file
store-location = %s/store

group = smsc
smsc = smpp
host = 127.0.0.1
port = %s
transceiver-mode = true
smsc-username = bench
smsc-password = secret
system-type = ""
max-pending-submits = 100

group = smsbox
bearerbox-host = 127.0.0.1
sendsms-port = %s
sendsms-interface = 127.0.0.1

group = sendsms-user
username = bench
password = secret
`, port(admin), port(box), dir, port(s.address), port(web))
	listening := func(address string) func() bool {
		return func() bool {
			conn, err := new(net.Dialer).DialContext(b.Context(), "tcp", address)
			return err == nil && conn.Close() == nil
		}
	}
	bearer := logged(b, dir, bearerbox, "-v", "3", config)
	awaitBinds(b, s, 1)
	testenv.Eventually(b, "bearerbox", listening(box))
	sms := logged(b, dir, smsbox, "-v", "3", config)
	testenv.Eventually(b, "smsbox", listening(web))
	return target{[]string{web}, sendKannel}, func() { sms.kill(); bearer.kill() }
}

// A rival is a gateway that can be started afresh.
type rival struct {
	name  string
	start func(*testing.B, *sink) (t target, stop func())
}

// compare measures Kannel and the others in turn, each time on a fresh start. The
// machine's speed drifts, so a ratio is the median of those within a round. It
// returns the others' results, by round.
func compare(b *testing.B, rounds int, unit string, measure func(target, *sink) float64, others ...rival) [][]float64 {
	rivals := append([]rival{{"kannel", startKannel}}, others...)
	results, ratios := make([][]float64, len(rivals)), make([][]float64, len(rivals))
	for round := range rounds {
		for i, r := range rivals {
			s := newSink(b, true)
			t, stop := r.start(b, s)
			syscall.Sync()          // or one's sync would pay for what another left unwritten
			time.Sleep(time.Second) // smsbox listens before it has reached bearerbox
			results[i] = append(results[i], measure(t, s))
			ratios[i] = append(ratios[i], results[i][round]/results[0][round])
			stop()
		}
	}
	b.ReportMetric(0, "ns/op")
	for i, r := range rivals {
		b.Logf("%s %.5g, ratios %.2f", r.name, results[i], ratios[i])
		b.ReportMetric(median(results[i]), r.name+"-"+unit)
		if i > 0 {
			b.ReportMetric(median(ratios[i]), r.name+"-ratio")
		}
	}
	return results[1:]
}

func BenchmarkThroughput(b *testing.B) {
	againstTheRelay(b, "pages/s", func(t target, s *sink) float64 { return t.rate(b, s, benchPages) })
}

func BenchmarkLatency(b *testing.B) {
	againstTheRelay(b, "p99-ms", func(t target, s *sink) float64 { return t.latency(b, s) })
}

// BenchmarkSustained is the rate over a longer run, in which the indexes outgrow
// the store's cache.
func BenchmarkSustained(b *testing.B) {
	s := newSink(b, true)
	t, _ := bridgeWith()(b, s)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(t.rate(b, s, 10*benchPages), "pages/s")
}

func BenchmarkMailToSMS(b *testing.B) {
	s := newSink(b, true)
	r := newRig(b, s, "bench.db").start(b)
	awaitBinds(b, s, 1)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(target{[]string{r.mail}, sendMail}.rate(b, s, benchPages), "pages/s")
}

// procValue reads a number from one of the process's files under /proc.
func (r *rig) procValue(b *testing.B, file, pattern string) (sum float64) {
	paths, err := filepath.Glob(fmt.Sprintf("/proc/%d/%s", r.cmd.Process.Pid, file))
	testenv.NoError(b, err)
	for _, path := range paths {
		content, err := os.ReadFile(path)
		testenv.NoError(b, err)
		value, err := strconv.ParseFloat(regexp.MustCompile(pattern).FindStringSubmatch(string(content))[1], 64)
		testenv.NoError(b, err)
		sum += value
	}
	return sum
}

func (r *rig) peakMB(b *testing.B) float64 {
	return r.procValue(b, "status", `VmHWM:\s+(\d+)`) * 1024 / 1e6
}

func BenchmarkIdle(b *testing.B) {
	const span = 20 * time.Second
	r := newRig(b, newSink(b, true), "bench.db").start(b)
	busy := func() float64 { return r.procValue(b, "task/*/schedstat", `^(\d+)`) }
	before := busy()
	time.Sleep(span)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*(busy()-before)/float64(span), "%-of-a-core")
	b.ReportMetric(r.peakMB(b), "MB")
}

func BenchmarkBacklog(b *testing.B) {
	const backlog = 1_000_000
	s := newSink(b, false)
	full := newRig(b, s, "bench.db").start(b)
	full.wctp().load(b, 0, backlog, 0)

	// Accepting is measured in turn on the full store and on an empty one.
	// Some of the work comes only now and then, so the rounds are added up.
	var onFull, onEmpty time.Duration
	accepting := func(r *rig, first int) time.Duration { return time.Since(r.wctp().load(b, first, benchPages, 0)[0]) }
	for round := range benchRounds {
		empty := newRig(b, s, "bench.db").start(b)
		onFull += accepting(full, backlog+round*benchPages)
		onEmpty += accepting(empty, 0)
		empty.kill()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*onEmpty.Seconds()/onFull.Seconds(), "%-of-empty-rate")
	peak := full.peakMB(b)

	full.kill()
	began := time.Now()
	full.start(b)
	b.ReportMetric(time.Since(began).Seconds(), "start-s")

	var slowest time.Duration
	for _, path := range []string{
		"/", "/messages", "/messages/500000", "/messages?state=queued", "/messages?state=failed", "/messages?sender=bench",
		"/messages?recipient=" + benchPhone(7), "/messages?sender=bench&state=delivered", "/messages?id=123456", "/api/links", "/metrics",
	} {
		began := time.Now()
		testenv.Equal(b, path, full.get(b, path), true)
		slowest = max(slowest, time.Since(began))
	}
	b.ReportMetric(slowest.Seconds()*1000, "console-ms")

	time.Sleep(35 * time.Second) // until the link's retries are furthest apart
	s.up.Store(true)
	const urgent = 2 * backlog
	sent := target{[]string{full.web}, sendWCTP("HIGH")}.load(b, urgent, 1, 0)[0]
	var arrived time.Time
	testenv.Eventually(b, "the urgent page", func() bool {
		arrived = s.arrival(urgent)
		return !arrived.IsZero()
	})
	b.ReportMetric(arrived.Sub(sent).Seconds()*1000, "urgent-ms")
	s.await(b, benchPages)
	b.ReportMetric(max(peak, full.peakMB(b)), "MB")
}

// BenchmarkInProcess is the throughput run with the bridge inside the test, for -cpuprofile.
func BenchmarkInProcess(b *testing.B) {
	s := newSink(b, true)
	r := newRig(b, s, "bench.db")
	file, err := os.Create(filepath.Join(b.TempDir(), "log"))
	testenv.NoError(b, err)
	defer file.Close()
	log := slog.New(slog.NewTextHandler(file, nil))
	config, err := configs.Load(r.config, log)
	testenv.NoError(b, err)
	d, err := daemon.Open(b.Context(), config, log)
	testenv.NoError(b, err)
	stopped := make(chan error)
	go func() { stopped <- d.Run(b.Context()) }()
	b.Cleanup(func() { testenv.NoError(b, <-stopped) })
	awaitBinds(b, s, 1)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(r.wctp().rate(b, s, benchPages), "pages/s")
}
