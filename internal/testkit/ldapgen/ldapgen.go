// Package ldapgen makes random LDAP messages for property tests.
package ldapgen

import (
	"pgregory.net/rapid"

	"github.com/udgate/udgate/ldapwire"
)

// A Gen draws the parts of a message.
type Gen struct {
	*rapid.T
	// Text draws DNs and other strings that are not values or names.
	Text *rapid.Generator[string]
}

// Bytes gives any string, valid UTF-8 or not. Some are long enough to need each
// form of BER length.
var Bytes = rapid.OneOf(
	XMLText,
	rapid.Map(rapid.SliceOfN(rapid.Byte(), 0, 20), func(b []byte) string { return string(b) }),
	rapid.Map(rapid.SampledFrom([]int{127, 128, 255, 256, 65536}), func(n int) string { return string(make([]byte, n)) }),
)

// XMLText gives strings that XML can carry, rich in what it must escape.
var XMLText = rapid.StringOfN(rapid.RuneFrom([]rune("ab=, <>&\"'\t\r\n]\\#%;éЖ中\u0085\u2028\ufffd😀")), 0, 12, -1)

var (
	oids         = rapid.StringMatching(`[0-2](\.[0-9]{1,4}){1,4}`)
	descriptions = rapid.StringMatching(`([a-zA-Z][a-zA-Z0-9-]{0,6}|2\.5\.4\.[0-9])(;binary|;lang-de)?`)
)

// List draws up to three items. An empty list is nil, as decoders give it.
func List[T any](g Gen, item func() T) []T {
	var items []T
	for range rapid.IntRange(0, 3).Draw(g.T, "length") {
		items = append(items, item())
	}
	return items
}

func (g Gen) text() string        { return g.Text.Draw(g.T, "text") }
func (g Gen) value() string       { return Bytes.Draw(g.T, "value") }
func (g Gen) part() string        { return "x" + g.value() }
func (g Gen) oid() string         { return oids.Draw(g.T, "oid") }
func (g Gen) description() string { return descriptions.Draw(g.T, "description") }
func (g Gen) flag() bool          { return rapid.Bool().Draw(g.T, "flag") }
func (g Gen) upTo(n int32) int32  { return rapid.Int32Range(0, n).Draw(g.T, "number") }

func (g Gen) optional() []byte {
	if g.flag() {
		return nil
	}
	return append([]byte{}, g.value()...)
}

// OptionalText draws a string, or nil.
func (g Gen) OptionalText() *string {
	if g.flag() {
		return nil
	}
	return new(g.text())
}

// Controls draws a list of controls.
func (g Gen) Controls() []ldapwire.Control {
	return List(g, func() ldapwire.Control {
		return ldapwire.Control{Type: g.oid(), Critical: g.flag(), Value: g.optional()}
	})
}

func (g Gen) attribute() ldapwire.Attribute {
	return ldapwire.Attribute{Type: g.description(), Values: List(g, g.value)}
}

func (g Gen) assertion() ldapwire.Assertion {
	return ldapwire.Assertion{Type: g.description(), Value: g.value()}
}

// Filter draws a filter of at most depth levels.
func (g Gen) Filter(depth int) ldapwire.Filter {
	inner := func() ldapwire.Filter { return g.Filter(depth - 1) }
	kinds := []func() ldapwire.Filter{
		func() ldapwire.Filter { return ldapwire.Present{Type: g.description()} },
		func() ldapwire.Filter { return ldapwire.EqualityMatch(g.assertion()) },
		func() ldapwire.Filter { return ldapwire.GreaterOrEqual(g.assertion()) },
		func() ldapwire.Filter { return ldapwire.LessOrEqual(g.assertion()) },
		func() ldapwire.Filter { return ldapwire.ApproxMatch(g.assertion()) },
		func() ldapwire.Filter {
			return ldapwire.Substrings{Type: g.description(), Initial: g.value(), Any: append(List(g, g.part), g.part()), Final: g.value()}
		},
		func() ldapwire.Filter {
			return ldapwire.ExtensibleMatch{MatchingRule: g.text(), Type: g.description(), Value: g.value(), DNAttributes: g.flag()}
		},
	}
	if depth > 1 {
		kinds = append(kinds,
			func() ldapwire.Filter { return ldapwire.And(List(g, inner)) },
			func() ldapwire.Filter { return ldapwire.Or(List(g, inner)) },
			func() ldapwire.Filter { return ldapwire.Not{Filter: inner()} })
	}
	return kinds[g.upTo(int32(len(kinds)-1))]()
}

// Request draws one of the requests that DSML has too, other than Abandon.
func (g Gen) Request() ldapwire.Op {
	const maxInt = 1<<31 - 1
	switch g.upTo(7) {
	case 0:
		return &ldapwire.AddRequest{DN: g.text(), Attributes: List(g, g.attribute)}
	case 1:
		return &ldapwire.ModifyRequest{DN: g.text(), Changes: List(g, func() ldapwire.Change {
			return ldapwire.Change{Operation: ldapwire.ChangeOperation(g.upTo(3)), Attribute: g.attribute()}
		})}
	case 2:
		return &ldapwire.DeleteRequest{DN: g.text()}
	case 3:
		return &ldapwire.ModifyDNRequest{DN: g.text(), NewRDN: g.text(), DeleteOldRDN: g.flag(), NewSuperior: g.OptionalText()}
	case 4:
		return &ldapwire.CompareRequest{DN: g.text(), Assertion: g.assertion()}
	case 5:
		return &ldapwire.ExtendedRequest{Name: g.oid(), Value: g.optional()}
	}
	return &ldapwire.SearchRequest{
		BaseDN: g.text(), Scope: ldapwire.Scope(g.upTo(2)), DerefAliases: ldapwire.DerefAliases(g.upTo(3)),
		SizeLimit: g.upTo(maxInt), TimeLimit: g.upTo(maxInt), TypesOnly: g.flag(),
		Filter: g.Filter(4), Attributes: List(g, g.description),
	}
}

// Entry draws an entry.
func (g Gen) Entry() *ldapwire.SearchResultEntry {
	return &ldapwire.SearchResultEntry{DN: g.text(), Attributes: List(g, g.attribute)}
}

// Reference draws a reference, whose URIs are not all valid.
func (g Gen) Reference() *ldapwire.SearchResultReference {
	return &ldapwire.SearchResultReference{URIs: append(List(g, g.uri), g.uri())}
}

func (g Gen) uri() string {
	return rapid.SampledFrom([]string{"ldap://host:389/", "ldap://[::1]/", "ldap://", "ldap:///", ""}).Draw(g.T, "start") + g.text()
}

// Response draws the last response of any operation.
func (g Gen) Response() ldapwire.Response {
	result := ldapwire.Result{Code: ldapwire.ResultCode(g.upTo(130)), MatchedDN: g.text(), Diagnostic: g.text(), Referrals: List(g, g.uri)}
	switch g.upTo(5) {
	case 0:
		return &ldapwire.ExtendedResponse{Result: result, Name: g.oid(), Value: g.optional()}
	case 1:
		return &ldapwire.BindResponse{Result: result, ServerSASLCredentials: g.optional()}
	}
	return ldapwire.ResponseTo(g.Request(), result)
}

// Message draws any message of RFC 4511.
func (g Gen) Message() ldapwire.Message {
	kinds := []func() ldapwire.Op{
		g.Request, g.Request, g.Request,
		func() ldapwire.Op { return g.Response() },
		func() ldapwire.Op { return g.Entry() },
		func() ldapwire.Op { return g.Reference() },
		func() ldapwire.Op {
			return &ldapwire.BindRequest{Version: g.upTo(127), Name: g.text(), Password: g.value()}
		},
		func() ldapwire.Op {
			return &ldapwire.BindRequest{Version: 3, SASL: &ldapwire.SASLCredentials{Mechanism: g.text(), Credentials: g.optional()}}
		},
		func() ldapwire.Op { return &ldapwire.UnbindRequest{} },
		func() ldapwire.Op { return &ldapwire.AbandonRequest{MessageID: rapid.Int32().Draw(g.T, "target")} },
		func() ldapwire.Op { return &ldapwire.IntermediateResponse{Name: g.oid(), Value: g.optional()} },
	}
	return ldapwire.Message{ID: g.upTo(1<<31 - 1), Op: kinds[g.upTo(int32(len(kinds)-1))](), Controls: g.Controls()}
}
