package console

import "unicode/utf8"

// A length is how long a draft is, on the device that needs most pages for it.
type length struct {
	Characters, Pages int
	// Cut and Refused are set if some device would get only a part of it, or none.
	Cut, Refused bool
}

func lengthOf(text string, to *recipient) length {
	l := length{Characters: utf8.RuneCountInString(text)}
	if l.Characters == 0 || to == nil {
		return l
	}
	for _, member := range to.Members {
		for _, device := range member.Devices {
			l.Pages, l.Cut, l.Refused = max(l.Pages, len(device.Parts)), l.Cut || device.Cut, l.Refused || device.Refusal != ""
		}
	}
	return l
}

func (l length) String() string {
	text := count(l.Characters, "character", "characters")
	if l.Pages > 0 {
		text += ", " + count(l.Pages, "page", "pages")
	}
	if l.Cut {
		text += ". It is too long for a device, and will be cut short"
	}
	if l.Refused {
		text += ". A device cannot take it"
	}
	return text + "."
}
