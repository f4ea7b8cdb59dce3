package send

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/ldapwire"
)

// A poster posts a batch of its own, apart from the file's.
type poster func(ctx context.Context, atomic bool, ops ...ldapwire.Op) ([]dsmlreply.Response, error)

// A server is what the directory behind the gateway says of itself. Each part is read
// when it is first needed, and counts as empty if the server withholds it.
type server struct {
	post poster

	rootDSE *ldapwire.SearchResultEntry
	types   map[string]dump.Type // by name in lower case, and by OID
}

// read returns an entry, or an empty one if it cannot be read.
func (s *server) read(ctx context.Context, dn string, attributes ...string) (*ldapwire.SearchResultEntry, error) {
	responses, err := s.post(ctx, false, &ldapwire.SearchRequest{BaseDN: dn, Filter: ldapwire.Present{Type: "objectClass"}, Attributes: attributes})
	switch {
	case err != nil:
		return nil, err
	case len(responses) > 0 && responses[0].ErrorType == string(dsml.CouldNotConnect):
		return nil, errors.New(describe(responses[0]))
	case len(responses) > 0 && len(responses[0].Entries) > 0:
		return &responses[0].Entries[0], nil
	}
	return &ldapwire.SearchResultEntry{}, nil
}

func valuesOf(attributes []ldapwire.Attribute, name string) []string {
	if i := slices.IndexFunc(attributes, func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, name) }); i >= 0 {
		return attributes[i].Values
	}
	return nil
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
	return slices.ContainsFunc(valuesOf(s.rootDSE.Attributes, "namingContexts"), func(dn string) bool { return dump.KeyOf(dn) == key })
}

// mayHold reports whether key lies in one of the server's trees, as far as it has said.
func (s *server) mayHold(key dump.Key) bool {
	suffixes := valuesOf(s.rootDSE.Attributes, "namingContexts")
	return len(suffixes) == 0 || slices.ContainsFunc(suffixes, func(dn string) bool { return dump.KeyOf(dn).Contains(key) })
}

var (
	// binarySyntax finds the syntaxes of RFC 4523 §2.
	binarySyntax = regexp.MustCompile(`SYNTAX\s+1\.3\.6\.1\.4\.1\.1466\.115\.121\.1\.(8|9|10|49)\b`)
	// typeStart finds the OID and the names of an attribute type (RFC 4512 §4.1.2).
	typeStart  = regexp.MustCompile(`^\(\s*(\S+)(?:\s+NAME\s+('[^']*'|\([^)]*\)))?`)
	quotedText = regexp.MustCompile(`'[^']*'`)
)

// readSchema needs the root DSE.
func (s *server) readSchema(ctx context.Context) error {
	if s.types != nil {
		return nil
	}
	s.types = map[string]dump.Type{}
	names := valuesOf(s.rootDSE.Attributes, "subschemaSubentry")
	if len(names) == 0 {
		return nil
	}
	subschema, err := s.read(ctx, names[0], "attributeTypes")
	if err != nil {
		return err
	}
	for _, definition := range valuesOf(subschema.Attributes, "attributeTypes") {
		start := typeStart.FindStringSubmatch(definition)
		if start == nil {
			continue
		}
		keywords := strings.Fields(quotedText.ReplaceAllString(definition, ""))
		t := dump.Type{OID: start[1], ServerKept: slices.Contains(keywords, "NO-USER-MODIFICATION"), Binary: binarySyntax.MatchString(definition)}
		for _, name := range append(quotedText.FindAllString(start[2], -1), t.OID) {
			s.types[strings.ToLower(strings.Trim(name, "'"))] = t
		}
	}
	return nil
}

func (s *server) lookup(name string) (dump.Type, bool) {
	t, ok := s.types[strings.ToLower(name)]
	return t, ok
}
