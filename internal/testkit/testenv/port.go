package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
)

// FreeAddr returns a loopback address that nothing listens on, and that stays
// this test's until it ends, so a server can stop and start on it again.
//
// The port is below the range from which the kernel hands ports to other
// sockets. A UDP socket of the same number claims it among test processes.
func FreeAddr(t testing.TB) string {
	t.Helper()
	for range 1000 {
		addr := fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000))
		claim, err := net.ListenPacket("udp", addr)
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = claim.Close() })
		if probe, err := net.Listen("tcp", addr); err == nil {
			_ = probe.Close()
			return addr
		}
	}
	t.Fatal("found no free port on loopback")
	return ""
}
