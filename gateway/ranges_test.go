package gateway_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/ldapwire"
)

// ranging is Active Directory with a group of n members before two other entries. Samba
// does not stand in for it, since it sends a range only when it is asked for one.
func ranging(n *atomic.Int32) fakeldap.Handler {
	const most = 1500
	return fakeldap.On[*ldapwire.SearchRequest](func(r *fakeldap.Request) {
		search, size := r.Op.(*ldapwire.SearchRequest), int(n.Load())
		group := &ldapwire.SearchResultEntry{DN: "cn=group", Attributes: []ldapwire.Attribute{{Type: "cn", Values: []string{"group"}}}}
		names := search.Attributes
		if len(names) == 0 {
			names = []string{"*"}
		}
		for _, name := range names {
			low, high := 0, size
			if asked, _ := fmt.Sscanf(name, "member;range=%d-%d", &low, &high); asked == 0 {
				group.Attributes = append(group.Attributes, ldapwire.Attribute{Type: "member"})
			}
			end := min(high+1, low+most, size)
			name = fmt.Sprintf("member;range=%d-%d", low, end-1)
			if end == size {
				name = fmt.Sprintf("member;range=%d-*", low)
			}
			if low <= size && !slices.ContainsFunc(group.Attributes, func(a ldapwire.Attribute) bool { return a.Type == name }) {
				group.Attributes = append(group.Attributes, ldapwire.Attribute{Type: name, Values: members(low, end)})
			}
		}
		r.Send(group)
		if search.Scope != ldapwire.ScopeBaseObject {
			sendEntries(r, 2)
		}
		r.Answer(ldapwire.Success)
	})
}

func members(low, end int) (dns []string) {
	for i := low; i < end; i++ {
		dns = append(dns, fmt.Sprint("cn=member ", i))
	}
	return dns
}

func TestTheRangesOfAnAttributeAreJoined(t *testing.T) {
	var n atomic.Int32
	r := newRig(t, gateway.Config{}, ranging(&n))
	for _, size := range []int{1501, 3000, 40_000} {
		n.Store(int32(size))
		for _, c := range []dt.Client{r.Client, r.WithBlocks(dt.Session("BeginSession", ""))} {
			got := c.Do(dt.Subtree("")).Want(t, 200, "success")
			entries := got.Responses[0].Entries
			same(t, []any{true, 3, 2, ""}, []any{slices.Equal(members(0, size), got.Values("member")), len(entries), len(entries[0].Attributes), got.Responses[0].Diagnostic})
		}
	}
	same(t, members(10, 20), r.Do(dt.Read("cn=group", "member;range=10-19")).Values("member"))
	same(t, members(100, 2100), r.Do(dt.Read("cn=group", "member;range=100-2099")).Values("member"))
	r.Do(`<authRequest principal="u:other"/>`, dt.Read("cn=group")).Want(t, 200, "success", "success")
	same(t, "u:other", string(r.last().Controls[0].Value))
	for _, name := range []string{"member;range=5-1", "member;range=-1-*", "range=0-1", "a b;range=0-1"} {
		r.Do(dt.Read("cn=group", name)).Want(t, 400, "!malformedRequest")
	}
}

func TestAnAttributeThatIsAskedForTwiceIsNeverCutShort(t *testing.T) {
	var n atomic.Int32
	n.Store(4000)
	r := newRig(t, gateway.Config{}, ranging(&n))
	for _, names := range [][]string{
		{"member", "member;range=0-9"}, {"member;range=0-9", "MEMBER"}, {"*", "member;range=0-9"}, {"member;range=2000-2009", "*"},
		{"member", "member;range=0-9", "member;range=20-29"},
	} {
		if got := r.Do(dt.Read("cn=group", names...)).Want(t, 200, "success").Values("member"); !slices.Equal(members(0, 4000), got) {
			t.Errorf("%q gave %d values", names, len(got))
		}
	}
	same(t, true, slices.Contains(r.Do(dt.Read("cn=group", "2.5.4.31", "member;range=0-9")).Values("member"), "cn=member 3999"))
	r.Do(dt.Read("cn=group", "member;range=0-9", "member;range=0-2999")).Want(t, 400, "!other").Says(t, "one range")
}

func TestAnAttributeThatCannotBeJoinedIsLeftOutAndNamed(t *testing.T) {
	var n atomic.Int32
	first := ranging(&n)
	thereafter := func(later fakeldap.Handler) fakeldap.Handler {
		return func(r *fakeldap.Request) {
			if target(r) == "cn=group" {
				later(r)
			} else {
				first(r)
			}
		}
	}
	n.Store(1 << 30)
	for why, handler := range map[string]fakeldap.Handler{
		"held_replies":      first,
		"noSuchObject":      thereafter(func(r *fakeldap.Request) { r.Answer(ldapwire.NoSuchObject) }),
		"changed meanwhile": thereafter(fakeldap.Succeed),
		"1500-* was due": thereafter(func(r *fakeldap.Request) {
			r.Send(&ldapwire.SearchResultEntry{Attributes: []ldapwire.Attribute{{Type: "member;range=0-1499", Values: members(0, 1500)}}})
			r.Answer(ldapwire.Success)
		}),
	} {
		r := newRig(t, limited(gateway.Limits{HeldReplies: 8 << 20}), handler)
		got := r.Do(dt.Subtree("")).Want(t, 200, "success").Says(t, why, "member of &quot;cn=group&quot;")
		same(t, []int{3, 1}, []int{len(got.Responses[0].Entries), len(got.Responses[0].Entries[0].Attributes)})
	}
}
