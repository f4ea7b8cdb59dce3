package greedy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/soap"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// An Abuse is the worst that a front end can do to one shared thing.
type Abuse struct {
	Name string
	// OfCore is set if the thing is the core's, which has MaxConnections.
	OfCore bool
	// Begin returns once the abuse is under way.
	Begin func(FrontEnd)
}

// The core's limits that the abuses count on.
const (
	MaxConnections   = 400
	maxSubscriptions = 3000
)

const parallel = `processing="parallel"`

// Abuses has one for each shared thing.
var Abuses = []Abuse{
	{Name: "server threads, by one batch", Begin: func(fe FrontEnd) { fe.ReadSlowly(1, Times(20, parallel, dt.Subtree(Bulk))) }},
	{Name: "server threads, by many requests", Begin: func(fe FrontEnd) { fe.ReadSlowly(24, Times(1, "", dt.Subtree(Bulk))) }},
	{Name: "results in flight", Begin: func(fe FrontEnd) { fe.ReadSlowly(8, Times(32, parallel, dt.Read(Large))) }},
	{Name: "read controls", Begin: func(fe FrontEnd) { fe.ReadSlowly(8, Times(32, parallel, ReadingUpdate(Medium))) }},
	{Name: "held replies", Begin: func(fe FrontEnd) { fe.ReadSlowly(1, Times(280, "", dt.Read(Medium))) }},
	{Name: "bodies, with no credentials", Begin: func(fe FrontEnd) { fe.As("", "").Stall(8, Padded(32<<20, dt.Batch(""))) }},
	{Name: "bodies", Begin: func(fe FrontEnd) { fe.Stall(8, Padded(32<<20, dt.Batch(""))) }},
	{Name: "decoded bodies", Begin: func(fe FrontEnd) { fe.Repeat(8, dt.Batch("", dt.Read("cn=missing,"+testenv.Suffix), TinyFilters())) }},
	{Name: "requests", Begin: func(fe FrontEnd) { fe.Repeat(600, Times(1, "", dt.Modify(Small, "replace", "sn", "s"))) }},
	{Name: "checks of credentials", Begin: func(fe FrontEnd) {
		for guess := range 200 {
			guesser := fe.As("cn=guessed,"+testenv.Suffix, fmt.Sprint(guess))
			fe.Open(1, fe.Addr(), guesser.Message(dt.Batch("")))
		}
	}},
	{Name: "pins", Begin: func(fe FrontEnd) {
		for range 120 {
			fe.WithBlocks(dt.Session("BeginSession", "")).Do()
		}
	}},
	{Name: "HTTP connections", Begin: func(fe FrontEnd) { fe.As("", "").Stall(3000, dt.Batch("")) }},
	{Name: "Subscribe requests", OfCore: true, Begin: func(fe FrontEnd) {
		fe.Repeat(128, Padded(1<<20, Subscription("greedy", Small)))
	}},
	{Name: "stored subscriptions", OfCore: true, Begin: func(fe FrontEnd) {
		const atOnce = 100
		for request := range 2 * maxSubscriptions / atOnce {
			var dns []string
			for i := range atOnce {
				dns = append(dns, fmt.Sprintf("cn=%d-%d,%s", request, i, testenv.Suffix))
			}
			fe.Post(Subscription("greedy", dns...))
		}
	}},
	{Name: "transactions", OfCore: true, Begin: func(fe FrontEnd) {
		fe.overLDAP(1, slices.Repeat([]ldapwire.Op{&ldapwire.ExtendedRequest{Name: ldapext.OIDTxnStart}}, 1200)...)
	}},
	{Name: "LDAP connections", OfCore: true, Begin: func(fe FrontEnd) {
		fe.overLDAP(MaxConnections + 100)
		fe.Open(MaxConnections, fe.LDAP, "")
	}},
}

// overLDAP binds n connections to the core, and runs requests on each, whatever
// comes of them.
func (fe FrontEnd) overLDAP(n int, requests ...ldapwire.Op) {
	bind := &ldapwire.BindRequest{Version: 3, Name: fe.Name, Password: fe.Password}
	for range n {
		conn := fe.dial(fe.LDAP)
		responses := ldapwire.NewReader(conn)
		for i, op := range append([]ldapwire.Op{bind}, requests...) {
			_, _ = conn.Write(ldapwire.Message{ID: int32(i + 1), Op: op}.Append(nil))
			_, _ = responses.Read()
		}
	}
}

// Times returns a batch of n equal requests.
func Times(n int, attributes, request string) string {
	return dt.Batch(attributes, slices.Repeat([]string{request}, n)...)
}

// Padded brings a document to a size.
func Padded(size int, document string) string {
	return document + strings.Repeat(" ", size-len(document))
}

// TinyFilters returns a search of nearly 32 MiB that takes over thrice that once decoded.
func TinyFilters() string {
	return dt.Search(Small, "baseObject", "<or>"+strings.Repeat("<or/>", 6_700_000)+"</or>")
}

// TinyValues is TinyFilters for an add.
func TinyValues(attribute string) string {
	return `<addRequest dn=""><attr name="` + attribute + `">` + strings.Repeat("<value/>", 4_190_000) + "</attr></addRequest>"
}

// ReadingUpdate returns an update whose response holds the whole entry.
func ReadingUpdate(dn string) string {
	return dt.Controlled(ldapext.OIDPostRead, []byte("\x30\x03\x04\x01*"), dt.Modify(dn, "replace", "sn", "s"))
}

// Subscription returns a front end's Subscribe to entries.
func Subscription(frontEnd string, dns ...string) string {
	request := &annexa.Subscribe{FrontEndID: frontEnd}
	for _, dn := range dns {
		request.Requested = append(request.Requested, annexa.RequestedData{DN: dn, Conditions: []annexa.Operation{annexa.Delete}})
	}
	return string(annexa.Request(soap.V11, "", 1, request))
}
