package ldapwire

import "github.com/udgate/udgate/internal/ber"

// A SearchRequest asks for the entries that match a filter (RFC 4511 §4.5.1).
type SearchRequest struct {
	BaseDN       string
	Scope        Scope
	DerefAliases DerefAliases
	SizeLimit    int32 // entries; 0 for no limit
	TimeLimit    int32 // seconds; 0 for no limit
	TypesOnly    bool
	Filter       Filter
	Attributes   []string
}

// A Scope is the part of the tree that a search covers.
type Scope int32

// The scopes of RFC 4511 §4.5.1.2.
const (
	ScopeBaseObject Scope = iota
	ScopeSingleLevel
	ScopeWholeSubtree
)

// DerefAliases says when a search follows aliases.
type DerefAliases int32

// The modes of RFC 4511 §4.5.1.3.
const (
	DerefNever DerefAliases = iota
	DerefInSearching
	DerefFindingBaseObject
	DerefAlways
)

// A SearchResultEntry is one entry that a search found.
type SearchResultEntry struct {
	DN         string
	Attributes []Attribute
}

// A SearchResultReference names other servers where a search goes on.
type SearchResultReference struct {
	URIs []string
}

// A SearchResultDone ends a search.
type SearchResultDone struct{ Result }

func (r *SearchRequest) encode(e *ber.Encoder) {
	mark := e.Open(tagSearchRequest)
	e.String(ber.OctetString, r.BaseDN)
	e.Int(ber.Enumerated, int32(r.Scope))
	e.Int(ber.Enumerated, int32(r.DerefAliases))
	e.Int(ber.Integer, r.SizeLimit)
	e.Int(ber.Integer, r.TimeLimit)
	e.Bool(ber.Boolean, r.TypesOnly)
	r.Filter.encodeFilter(e)
	e.Strings(ber.Sequence, r.Attributes)
	e.Close(mark)
}

func decodeSearchRequest(d *ber.Decoder, maxFilterDepth int) *SearchRequest {
	return &SearchRequest{
		BaseDN:       d.String(ber.OctetString),
		Scope:        Scope(d.Int(ber.Enumerated)),
		DerefAliases: DerefAliases(d.Int(ber.Enumerated)),
		SizeLimit:    d.Int(ber.Integer),
		TimeLimit:    d.Int(ber.Integer),
		TypesOnly:    d.Bool(ber.Boolean),
		Filter:       decodeFilter(d, 1, maxFilterDepth),
		Attributes:   d.Strings(ber.Sequence),
	}
}

func (r *SearchResultEntry) encode(e *ber.Encoder) {
	encodeEntry(e, tagSearchResultEntry, r.DN, r.Attributes)
}

func (r *SearchResultReference) encode(e *ber.Encoder) {
	e.Strings(tagSearchResultReference, r.URIs)
}

func (r *SearchResultDone) encode(e *ber.Encoder) {
	r.encodeAs(e, tagSearchResultDone)
}
