package mailtext

import (
	"regexp"
	"strings"
)

// The parts of "Sent from my iPhone" and "Get Outlook for iOS".
const (
	sentFrom = `(?:Sent (?:from|via|with|using)|Gesendet|Von|Envoyé|Enviado|Inviato|Verzonden|Verstuurd|Skickat|Sendt|Lähetetty|Wysłane|Отправлено)(?: \p{Ll}+){0,3}`
	getApp   = `(?:Get|Obtenir|Télécharger|Obtener|Obter|Ottieni|Hämta|Hent) Outlook`
	maker    = `(?:iPhone|iPad|iOS|Android|Galaxy|Samsung|BlackBerry|Huawei|Pixel|Xperia|Outlook|Yahoo|AOL|Gmail|Proton|Windows|Mail|Verizon|AT&T|T-Mobile|Sprint|(?i:(?:smart)?phone|mobile))`
	model    = `(?:\pL*\d+\pL*\+?|Note|Ultra|Pro|Plus|Edge|Tab|LTE|Wireless|an?|on|f[oöü]r|pour|para|per|voor|secure|email|gesendet|enhet|(?i:app|device|tablet))`
)

// deviceTail is what a phone adds to a reply, at times with no space before it.
// Only known words may follow the maker, so that no "but I cannot" goes with it.
var deviceTail = regexp.MustCompile(`(?:` + sentFrom + ` ` + maker + `|` + getApp + `)(?:[ ,®™-]+(?:` + maker + `|` + model + `))*\.?(?: ?<http\S+>)?$`)

func withoutDeviceTail(line string) string {
	line = strings.TrimRight(line, " ")
	if len(line) <= maxMarkerLine {
		line = line[:len(line)-len(deviceTail.FindString(line))]
	}
	return line
}
