package daemon

import (
	"net/netip"
	"os"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// workingMemory leaves room under 150 MB for the program's code and for SQLite,
// which the runtime does not count.
const workingMemory = 72 << 20

// LimitMemory has the runtime collect garbage harder as the process nears its
// stated size, unless GOMEMLIMIT decides. Call it with the configuration
// loaded: a large directory raises the limit, twice over for a reload.
func LimitMemory() {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	runtime.GC()
	var loaded runtime.MemStats
	runtime.ReadMemStats(&loaded)
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400) // the heap is small, and the limit below bounds it
	}
	debug.SetMemoryLimit(workingMemory + 2*int64(loaded.HeapAlloc))
}

// tooManyConnections is how a kind of listener says so.
func tooManyConnections(kind string) string {
	switch kind {
	case "smtp":
		return "421 4.7.0 Too many connections: try again shortly\r\n"
	case "snpp":
		return "421 Too many connections: try again shortly\r\n"
	case "hl7", "espa":
		return "" // neither has words for it
	case "tap":
		return "512 too many connections\r\x1b\x04\r"
	}
	return "HTTP/1.1 503 Service Unavailable\r\nContent-Type: text/plain\r\nContent-Length: 40\r\nRetry-After: 5\r\nConnection: close\r\n\r\n" +
		"Too many connections: try again shortly\n"
}

// listed tells the addresses that an input admits as they are. A network that
// holds everybody vouches for nobody.
func (d *Daemon) listed(allow bridge.Networks) func(netip.Addr) bool {
	allow = slices.DeleteFunc(slices.Clone(allow), func(n bridge.Network) bool { return netip.Prefix(n).Bits() == 0 })
	return func(address netip.Addr) bool {
		_, err := d.Bridge.Directory().AdmitAddress(address, allow)
		return err == nil
	}
}
