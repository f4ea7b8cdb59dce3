package send

import (
	"context"
	"errors"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// A poster posts a batch of its own, apart from the file's.
type poster func(ctx context.Context, atomic bool, ops ...ldapwire.Op) ([]dsmlreply.Response, error)

// A server is what the directory behind the gateway says of itself. Each part is read
// when it is first needed, and counts as empty if the server withholds it.
type server struct {
	post poster

	rootDSE *ldapwire.SearchResultEntry
	schema  *client.Schema
}

// read returns an entry, or an empty one if it cannot be read.
func (s *server) read(ctx context.Context, dn string, attributes ...string) (*ldapwire.SearchResultEntry, error) {
	responses, err := s.post(ctx, false, &ldapwire.SearchRequest{BaseDN: dn, Filter: client.Everything, Attributes: attributes})
	switch {
	case err != nil:
		return nil, err
	case len(responses) > 0 && responses[0].ErrorType == string(dsml.CouldNotConnect):
		return nil, errors.New(client.Describe(responses[0]))
	case len(responses) > 0 && len(responses[0].Entries) > 0:
		return &responses[0].Entries[0], nil
	}
	return &ldapwire.SearchResultEntry{}, nil
}

func (s *server) readRootDSE(ctx context.Context) (err error) {
	if s.rootDSE == nil {
		s.rootDSE, err = s.read(ctx, "", "namingContexts", "subschemaSubentry")
	}
	return err
}

// isSuffix reports whether dn is at the top of one of the server's trees. The root
// DSE must have been read.
func (s *server) isSuffix(key dump.Key) bool {
	return slices.ContainsFunc(ldapattr.Values(s.rootDSE.Attributes, "namingContexts"), func(dn string) bool { return dump.KeyOf(dn) == key })
}

// mayHold reports whether key lies in one of the server's trees, as far as it has said.
func (s *server) mayHold(key dump.Key) bool {
	suffixes := ldapattr.Values(s.rootDSE.Attributes, "namingContexts")
	return len(suffixes) == 0 || slices.ContainsFunc(suffixes, func(dn string) bool { return dump.KeyOf(dn).Contains(key) })
}

// readSchema needs the root DSE.
func (s *server) readSchema(ctx context.Context) (err error) {
	if s.schema != nil {
		return nil
	}
	subschema := &ldapwire.SearchResultEntry{}
	if names := ldapattr.Values(s.rootDSE.Attributes, "subschemaSubentry"); len(names) > 0 {
		if subschema, err = s.read(ctx, names[0], "attributeTypes"); err != nil {
			return err
		}
	}
	s.schema = client.NewSchema(subschema.Attributes)
	return nil
}

// lookup finds nothing until the schema has been read.
func (s *server) lookup(name string) (dump.Type, bool) {
	if s.schema == nil {
		return dump.Type{}, false
	}
	return s.schema.Lookup(name)
}
