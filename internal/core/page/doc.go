// Package page is the message model, and the contract between the bridge and a link.
package page
