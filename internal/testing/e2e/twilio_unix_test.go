//go:build unix

package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTwoNodesThatPollAndAreCalledBackHearEachTextOnce(t *testing.T) {
	t.Parallel()
	database, p, desk := testenv.StartPostgres(t).NewDatabase(), newProvider(t), newTerminal(t)
	var nodes []*server
	for _, name := range []string{"a", "b"} {
		link := p.linkWith(publicURL + "\npoll_interval = '10ms'\ninbox = '5551001'")
		nodes = append(nodes, serve(t, writeConfig(t, "node = %q\nstore = %q\nrepeat_window = '1ms'\n"+httpInput+"%s%s", name, database, link, desk.link())))
		nodes[len(nodes)-1].await(`msg="link up" link=text`)
	}
	const texts = 20
	for i := range texts {
		p.callBack(nodes[i%2])
		p.Text("13035550123", fmt.Sprintf("text %d.", i))
	}
	p.SetWebhook("")
	p.Text("13035550123", "the last") // which only a poll finds, after all the others
	desk.await(t, "the last")
	for i := range texts {
		testenv.Equal(t, fmt.Sprint("copies of text ", i), strings.Count(fmt.Sprint(desk.all()), fmt.Sprintf("text %d.", i)), 1)
	}
}
