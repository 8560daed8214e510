// Package e2e holds the tests that drive the built binary.
package e2e
