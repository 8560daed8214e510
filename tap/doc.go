// Package tap speaks TAP 1.8, the Telocator Alphanumeric Protocol (also known
// as IXO and PET), which paging terminals accept on serial lines.
//
// A [Link] sends the bridge's pages to one terminal: over a wire, through a
// Hayes modem, or over TCP to a serial server. TAP has no receipts, so a page
// that a Link has sent is one that the terminal took, and no more.
//
// An [Input] plays the terminal, for nurse-call systems and other senders that
// speak TAP. It acknowledges a page only once the bridge has stored it.
package tap
