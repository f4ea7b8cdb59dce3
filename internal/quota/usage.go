package quota

import (
	"net/netip"
	"strings"
)

// Usage is a budget's state at one moment.
type Usage struct {
	Resource string
	Limit    int
	Held     map[string]int // by each caller that holds anything
	Waiting  int
}

// Usage returns the budget's state.
func (b *Budget) Usage() Usage {
	b.mu.Lock()
	defer b.mu.Unlock()
	u := Usage{Resource: b.resource, Limit: b.limit, Held: map[string]int{}, Waiting: len(b.waiters)}
	for caller, a := range b.accounts {
		if a.total > 0 {
			u.Held[caller] = a.total
		}
	}
	return u
}

// addressMark starts the name of a caller that is known only by its address. No
// other name has it, since XML and LDAP names cannot hold a NUL.
const addressMark = "\x00"

// Unauthenticated returns the name under which a caller is charged until it has
// authenticated. remote is its address and port.
func Unauthenticated(remote string) string {
	addrPort, _ := netip.ParseAddrPort(remote) // if it fails, all such callers are one
	addr := addrPort.Addr().Unmap()
	if addr.Is6() { // one host may have a whole /64
		addr = netip.PrefixFrom(addr, 64).Masked().Addr()
	}
	return addressMark + addr.String()
}

func isUnauthenticated(caller string) bool {
	return strings.HasPrefix(caller, addressMark)
}
