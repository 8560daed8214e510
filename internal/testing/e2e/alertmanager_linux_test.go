package e2e

import (
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// startAlertmanager runs Debian's, which posts to a URL as the account monitoring. It
// returns a function that tells it of an alert, which fires until the given time.
func startAlertmanager(t *testing.T, webhook string) func(instance, severity string, until time.Time) {
	program := testenv.Server(t, "/usr/bin/prometheus-alertmanager", "prometheus-alertmanager")
	if _, err := os.Stat("/usr/share/prometheus/alertmanager/default.tmpl"); err != nil {
		testenv.Missing(t, "%v: copy Alertmanager's templates there, as .ci/run does", err)
	}
	config := writeConfig(t, `
route: {receiver: pager, group_by: [alertname], group_wait: 0s, group_interval: 200ms, repeat_interval: 300ms}
receivers:
  - name: pager
    webhook_configs:
      - url: %s
        http_config: {basic_auth: {username: monitoring, password: secret}}
`, webhook)
	p := start(t, program, "--config.file="+config, "--storage.path="+t.TempDir(), "--web.listen-address=127.0.0.1:0", "--cluster.listen-address=")
	api, since := "http://"+p.await(`msg="Listening on" address=(\S+)`)+"/api/v2/alerts", time.Now()
	return func(instance, severity string, until time.Time) {
		testenv.NoError(t, postJSON(t.Context(), api, []map[string]any{{
			"labels":      map[string]string{"alertname": "FridgeWarm", "instance": instance, "severity": severity},
			"annotations": map[string]string{"summary": instance + " is at 9 C"},
			"startsAt":    since, "endsAt": until,
		}}, http.StatusOK))
	}
}

func TestAlertmanagerPagesOnceAndClearsAcrossAKill(t *testing.T) {
	t.Parallel()
	pager := newTerminal(t)
	address, _, _ := spareAddresses(t)
	config := writeConfig(t, `%s
[input.api]
type = "http"
listen = %q
[account.monitoring]
password = "secret"
[subscriber.oncall]
devices = ["terminal:5551001"]
escalate = { after = "1h", to = "5551002" }
`, pager.link(), address)
	s := serve(t, config)
	alert, later := startAlertmanager(t, "http://"+address+"/v1/alertmanager/oncall"), time.Now().Add(time.Hour)
	listed := func(piece string, times int) func() bool {
		return func() bool {
			return strings.Count(command(t, 0, "queue", "list", "--config", config, "--json"), piece) == times
		}
	}

	alert("fridge-1", "critical", later)
	testenv.Eventually(t, "the first page to be sent", listed(`"state":"sent"`, 1))
	s.kill()
	alert("fridge-2", "warning", later)
	serve(t, config)
	pager.await(t, "fridge-2")

	alert("fridge-1", "critical", time.Now())
	testenv.Eventually(t, "one alarm to be cleared", listed(`"answer":"cleared"`, 1))
	testenv.Equal(t, "the other is awaited", listed(`"answer":"awaited"`, 1)(), true)
	alert("fridge-2", "warning", time.Now())
	testenv.Eventually(t, "both alarms to be cleared", listed(`"answer":"cleared"`, 2))
	testenv.Equal(t, "one is urgent", listed(`"priority":"high"`, 1)(), true)
	testenv.Equal(t, "pages", pager.all(), []string{"5551001: FridgeWarm: fridge-1 is at 9 C", "5551001: FridgeWarm: fridge-2 is at 9 C"})
}

func TestTwoNodesShareWhatAlertsWerePaged(t *testing.T) {
	t.Parallel()
	room, database := newChat(t), testenv.StartPostgres(t).NewDatabase()
	var nodes []*server
	for _, name := range []string{"a", "b"} {
		nodes = append(nodes, serve(t, writeConfig(t, "node = %q\nstore = %q\n"+httpInput+`%s
[subscriber.oncall]
devices = ["chat:ops"]
escalate = { after = "1h", to = "chat-boss" }
`, name, database, room.link())))
	}
	post := func(to *server, status string, names ...string) error {
		var alerts []any
		for _, name := range names {
			alerts = append(alerts, map[string]any{"status": status, "labels": map[string]string{"alertname": name}})
		}
		return postJSON(t.Context(), "http://"+to.address("api")+"/v1/alertmanager/oncall", map[string]any{"alerts": alerts}, http.StatusOK)
	}
	var peers errgroup.Group
	for i := range 6 {
		peers.Go(func() error { return post(nodes[i%2], "firing", "A") })
	}
	testenv.NoError(t, peers.Wait())
	testenv.NoError(t, post(nodes[0], "firing", "A", "B"))
	testenv.NoError(t, post(nodes[1], "firing", "A", "B"))
	room.await(t, "ops: B")
	testenv.NoError(t, post(nodes[1], "resolved", "A", "B"))
	list := command(t, 0, "queue", "list", "--config", nodes[0].config, "--json")
	testenv.Equal(t, "pages, and those cleared", []int{strings.Count(list, `"answer"`), strings.Count(list, `"answer":"cleared"`)}, []int{2, 2})
}
