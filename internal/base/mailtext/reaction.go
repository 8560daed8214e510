package mailtext

import (
	"encoding/json"
	"regexp"
	"strings"
	"unicode"
)

const (
	gmailReaction = "text/vnd.google.email-reaction+json"
	// maxReaction bounds an emoji, or a reaction's name, in bytes.
	maxReaction = 64
)

// reactionLine is Outlook's, which names the reaction in English in every
// language. Its HTML has the name as a picture's, with no brackets.
var reactionLine = regexp.MustCompile(`^(?:\[(like|dislike|heart|celebrate|laugh|surprised|sad)\] .*[:：]|\[?([^\s\[\]]{1,64})\]?\s.*reacted to your message:?)$`)

// emojiIn reads Gmail's part, or that of RFC 9078.
func emojiIn(media, text string) string {
	if media == gmailReaction {
		var part struct{ Emoji string }
		if json.Unmarshal([]byte(text), &part) != nil {
			return ""
		}
		text = part.Emoji
	}
	return Shorten(oneLine(text), maxReaction)
}

// reactionIn returns the reaction that a mail is, given its own words, or "".
func (m *Mail) reactionIn(own string) string {
	if m.emoji != "" {
		return m.emoji
	}
	if match := reactionLine.FindStringSubmatch(start(own, maxMarkerLine)); match != nil {
		return match[1] + match[2]
	}
	return ""
}

// reactionText words a reaction so that only a thumb reads as yes or no.
func reactionText(reaction string) string {
	switch strings.TrimRightFunc(reaction, isEmojiStyle) {
	case "👍", "like":
		return "👍"
	case "👎", "dislike":
		return "👎"
	}
	return "Reacted with " + reaction
}

// isEmojiStyle is true of skin tones and variation selectors.
func isEmojiStyle(r rune) bool { return unicode.In(r, unicode.Sk, unicode.Variation_Selector) }
