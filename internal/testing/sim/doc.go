// Package sim simulates the peers that the bridge talks to, for the demo and
// for tests. It shares no code with the protocol packages, so a mistake in
// one of them is not cancelled out by the same mistake here.
package sim
