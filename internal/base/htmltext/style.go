package htmltext

import (
	"regexp"
	"strings"
)

// A concealment is a set of the CSS properties by which text is hidden.
type concealment uint16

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

	// clipping hides only together with byOverflow.
	clipping = byHeight | byMaxHeight | byWidth | byMaxWidth
	// undoable are those that an element inside can set back. Layout tools put
	// a font size of 0 on whole tables, and a real one on each text.
	undoable = byVisibility | byFontSize | byColour
)

// A style is what some declarations say about hiding.
type style struct{ hides, shows concealment }

var (
	zero        = regexp.MustCompile(`^(?:0+\.?0*|\.0+)(?:[a-z]+|%)?$`)
	transparent = regexp.MustCompile(`^(?:transparent|rgba\((?:[^,]*,){3}\s*0\s*\))$`)
)

// isTiny is true of a length of one pixel or none.
func isTiny(length string) bool { return length == "1" || length == "1px" || zero.MatchString(length) }

func parseStyle(declarations string) (s style) {
	for declaration := range strings.SplitSeq(strings.ToLower(declarations), ";") {
		property, value, _ := strings.Cut(declaration, ":")
		value, _, _ = strings.Cut(value, "!")
		if way, hides := meaning(strings.TrimSpace(property), strings.TrimSpace(value)); hides {
			s = s.then(style{hides: way})
		} else {
			s = s.then(style{shows: way})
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
	case "overflow":
		return byOverflow, value == "hidden"
	case "visibility":
		return byVisibility, value == "hidden" || value == "collapse"
	case "font-size", "font":
		return byFontSize, isTiny(value)
	case "color":
		return byColour, transparent.MatchString(value)
	}
	return 0, false
}

// then lets a later style override this one.
func (s style) then(later style) style {
	return style{hides: s.hides&^later.shows | later.hides, shows: s.shows&^later.hides | later.shows}
}

// within returns how an element with this style is hidden inside its parent.
func (s style) within(parent concealment) concealment {
	own := s.hides
	if own&byOverflow == 0 {
		own &^= clipping
	}
	return parent&^(s.shows&undoable) | own&^byOverflow
}
