// Package phone keeps what each phone was Shown, and which phones have opted out.
package phone
