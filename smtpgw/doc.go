// Package smtpgw joins e-mail to the bridge. An [Input] is an SMTP server that
// turns mail into pages, and takes the replies and bounces that answer the
// bridge's own mail. A [Link] sends pages and responses through a relay.
package smtpgw
