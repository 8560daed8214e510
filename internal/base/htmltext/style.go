package htmltext

import (
	"regexp"
	"strings"
)

// A concealment is a set of the CSS properties by which text is hidden.
type concealment uint32

const (
	byDisplay concealment = 1 << iota
	byOpacity
	byHeight
	byMaxHeight
	byWidth
	byMaxWidth
	byOverflow
	byVisibility
	byFontSize
	byColour
	byPosition
	byLeft
	byTop
	byClip
	// These hide nothing, but say whether the others do.
	unsized
	padded
	minSized
	animated
	painted

	// clipping hides only together with byOverflow.
	clipping = byHeight | byMaxHeight | byWidth | byMaxWidth
	// displacing hides only together with byPosition.
	displacing = byLeft | byTop | byClip
	conditions = byOverflow | byPosition | unsized | padded | minSized | animated | painted
	// undoable are those that an element inside can set back. Layout tools put
	// a font size of 0 on whole tables, and a real one on each text.
	undoable = byVisibility | byFontSize | byColour
)

// A style is what some declarations say about hiding.
type style struct {
	hides, shows concealment
	// insists is what it shows with !important.
	insists concealment
}

var (
	zero        = regexp.MustCompile(`^(?:0+\.?0*|\.0+)(?:[a-z]+|%)?$`)
	transparent = regexp.MustCompile(`^(?:transparent|(?:rgba|hsla)\((?:[^,]*,){3}\s*[0.]+\s*\)|#[\da-f]{3}0|#[\da-f]{6}00)$`)
	offScreen   = regexp.MustCompile(`^-\d{4,}(?:px|em)$|^-999(?:px|em)$`)
	emptyClip   = regexp.MustCompile(`^rect\((?:[01](?:px)?[\s,]*){4}\)$`)
)

// isTiny is true of a length of one pixel or none.
func isTiny(length string) bool { return length == "1" || length == "1px" || zero.MatchString(length) }

func parseStyle(declarations string) (s style) {
	for declaration := range strings.SplitSeq(strings.ToLower(cssComment.ReplaceAllString(declarations, "")), ";") {
		property, value, _ := strings.Cut(declaration, ":")
		value, _, important := strings.Cut(value, "!")
		property, value = strings.TrimSpace(property), strings.TrimSpace(value)
		switch way, hides := meaning(property, value); {
		case hides:
			s = s.then(style{hides: way})
		case important:
			s = s.then(style{shows: way, insists: way &^ conditions})
		default:
			s = s.then(style{shows: way})
		}
		if property == "display" && (value == "block" || value == "inline-block") {
			s = s.then(style{shows: unsized})
		}
	}
	return s
}

func meaning(property, value string) (way concealment, hides bool) {
	switch property {
	case "display":
		return byDisplay, value == "none"
	case "opacity":
		return byOpacity, zero.MatchString(value)
	case "height":
		return byHeight, isTiny(value)
	case "max-height":
		return byMaxHeight, isTiny(value)
	case "width":
		return byWidth, isTiny(value)
	case "max-width":
		return byMaxWidth, isTiny(value)
	case "overflow", "overflow-y":
		return byOverflow, value == "hidden" || value == "clip"
	case "visibility":
		return byVisibility, value == "hidden" || value == "collapse"
	case "font-size", "font":
		size, _, _ := strings.Cut(value, "/")
		return byFontSize, isTiny(size)
	case "color":
		return byColour, transparent.MatchString(value)
	case "position":
		return byPosition, value == "absolute" || value == "fixed"
	case "left":
		return byLeft, offScreen.MatchString(value)
	case "top":
		return byTop, offScreen.MatchString(value)
	case "clip":
		return byClip, emptyClip.MatchString(value)
	}
	return condition(property, value), true
}

// condition returns the way in which a declaration may bring hidden text into view.
func condition(property, value string) concealment {
	nonZero := strings.ContainsAny(value, "123456789")
	switch {
	case strings.HasPrefix(property, "padding") && nonZero:
		return padded
	case strings.HasPrefix(property, "min-") && nonZero:
		return minSized
	case strings.Contains(property, "animation") && value != "none":
		return animated
	case strings.HasSuffix(property, "background-clip") && value == "text":
		return painted
	}
	return 0
}

// then lets a later style override this one.
func (s style) then(later style) style {
	later.hides &^= s.insists
	return style{hides: s.hides&^later.shows | later.hides, shows: s.shows&^later.hides | later.shows, insists: s.insists | later.insists}
}

// within returns how an element with this style is hidden inside its parent.
func (s style) within(parent concealment) concealment {
	own := s.hides
	if own&byOverflow == 0 || own&(unsized|padded|minSized) != 0 {
		own &^= clipping
	}
	if own&byPosition == 0 {
		own &^= displacing
	}
	if own&painted != 0 {
		own &^= byColour
	}
	if own&animated != 0 {
		own &= byDisplay
	}
	return parent&^(s.shows&undoable) | own&^conditions
}
