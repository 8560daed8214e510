package index

import (
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Tag finds a message by something that its columns do not say. A plain page to
// one person has none, and so pays nothing for them. No tag holds page text.
type Tag struct {
	Name string
	// Message is the head, also for the tag of a member's row.
	Message page.ID
}

const partlyFailedTag = "partly failed"

func pagedTag(name string) string           { return "paged " + plainName(name) }
func accountTag(account string) string      { return "account " + strings.ToLower(account) }
func answerTag(answer record.Answer) string { return "answer " + string(answer) }

// plainName is the same for all spellings of a recipient, whatever the bridge's domain.
func plainName(name string) string {
	if end := strings.IndexAny(name, "@/"); end > 0 {
		name = name[:end]
	}
	return strings.ToLower(setting.PlainNumber(strings.TrimSpace(name)))
}

func compareTags(a, b Tag) int { return strings.Compare(a.Name, b.Name) }

// tagsOf returns each of a row's tags once, in order.
func tagsOf(r *record.Record) (tags []Tag) {
	add := func(name string) { tags = append(tags, Tag{name, record.MessageID(r)}) }
	for i := range r.Legs {
		if leg := &r.Legs[i]; leg.Response == 0 && leg.Name != "" && leg.Name != r.Message.Recipient {
			add(pagedTag(leg.Name))
		}
	}
	origin := &r.Message.Origin
	if origin.Addressed != "" {
		add(pagedTag(origin.Addressed))
	}
	if r.Member == nil && origin.Account != "" && !strings.EqualFold(origin.Account, origin.Sender) {
		add(accountTag(origin.Account))
	}
	if r.Alarm != nil {
		add(answerTag(r.Alarm.Answer))
	}
	if storage.PartlyFailed(r) {
		add(partlyFailedTag)
	}
	slices.SortFunc(tags, compareTags)
	return slices.Compact(tags)
}

// TagsNotIn returns those of a row's tags that another version of it lacks.
func TagsNotIn(tags, other []Tag) (rest []Tag) {
	for _, tag := range tags {
		if _, found := slices.BinarySearchFunc(other, tag, compareTags); !found {
			rest = append(rest, tag)
		}
	}
	return rest
}
