package sealing

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/ldapwire"
)

// A Sealer holds the keys, and knows which attributes are sensitive. A nil Sealer
// does nothing.
type Sealer struct {
	keys       *sealed.Keyring
	attributes []string
	readers    map[caller.Key]bool
	// renewing is set for a batch that has asked to have its values encrypted again.
	renewing bool
}

// Config has the fields of gateway.Sensitive.
type Config struct {
	KeyFile    string
	Attributes []string
	Readers    []string
}

// New reads the keys. It returns nil if nothing is sensitive.
func New(config Config) (*Sealer, error) {
	if config.KeyFile == "" && len(config.Attributes)+len(config.Readers) == 0 {
		return nil, nil
	}
	if config.KeyFile == "" || len(config.Attributes) == 0 {
		return nil, errors.New("sensitive needs both key_file and attributes")
	}
	text, err := os.ReadFile(config.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("sensitive.key_file: %w", err)
	}
	s := &Sealer{attributes: config.Attributes, readers: map[caller.Key]bool{}}
	if s.keys, err = sealed.ParseKeyring(string(text)); err != nil {
		return nil, fmt.Errorf("sensitive.key_file: %s: %w", config.KeyFile, err)
	}
	for _, name := range config.Readers {
		if name == "" {
			return nil, errors.New("sensitive.readers: a name is empty")
		}
		s.readers[caller.KeyOf(name)] = true
	}
	return s, nil
}

func (s *Sealer) covers(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	return slices.ContainsFunc(s.attributes, func(sensitive string) bool { return strings.EqualFold(sensitive, name) })
}

// Check returns an error if a request would put a clear value on Ud, or store an
// encrypted one that no reader could decrypt.
func (s *Sealer) Check(r *dsml.Request) error {
	if s == nil {
		return nil
	}
	return cmp.Or(exposure(s.exposed(r)), s.checkOpens(r.Op))
}

func (s *Sealer) checkOpens(op ldapwire.Op) error {
	for a := range storedBy(op) {
		if !s.covers(a.Type) {
			continue
		}
		for _, value := range a.Values {
			if !sealed.IsMarked(value) {
				continue
			}
			if _, err := s.keys.Open(value); err != nil {
				return fmt.Errorf("%s could not be decrypted if it were stored: %w", xmlread.Clip(a.Type), err)
			}
		}
	}
	return nil
}

// CheckAuth is Check for an authRequest, which may be nil.
func (s *Sealer) CheckAuth(a *dsml.AuthRequest) error {
	if s == nil || a == nil {
		return nil
	}
	return exposure(cmp.Or(s.exposedInAuthzID(a.Principal), s.exposedInControls(a.Controls)))
}

func exposure(name string) error {
	if name == "" {
		return nil
	}
	return fmt.Errorf("%s is stored encrypted, so its clear value cannot be matched, deleted by value, changed by Password Modify or part of a DN", xmlread.Clip(name))
}

// Cost returns the memory that Seal takes: each sealed value, and its copy on the wire.
func (s *Sealer) Cost(batch *dsml.Batch) (bytes int) {
	const overhead = 96 // the marker, the key's ID, the nonce and the tag
	for value := range s.clearValues(batch) {
		bytes += 2 * (overhead + base64.StdEncoding.EncodedLen(len(*value)))
	}
	return bytes
}

// Seal encrypts the values that a batch stores.
func (s *Sealer) Seal(batch *dsml.Batch) {
	for value := range s.clearValues(batch) {
		if plain, err := s.keys.Open(*value); err == nil {
			*value = plain
		}
		*value = s.keys.Seal(*value)
	}
}

// clearValues yields the values that are to be sealed. One that is sealed already
// stays as it is, since front ends hold the same keys, unless it is being renewed.
func (s *Sealer) clearValues(batch *dsml.Batch) iter.Seq[*string] {
	return func(yield func(*string) bool) {
		for i := 0; s != nil && i < len(batch.Requests); i++ {
			for a := range storedBy(batch.Requests[i].Op) {
				if !s.covers(a.Type) {
					continue
				}
				for j := range a.Values {
					if (s.renewing || !sealed.IsSealed(a.Values[j])) && !yield(&a.Values[j]) {
						return
					}
				}
			}
		}
	}
}

func storedBy(op ldapwire.Op) iter.Seq[ldapwire.Attribute] {
	return func(yield func(ldapwire.Attribute) bool) {
		switch op := op.(type) {
		case *ldapwire.AddRequest:
			slices.Values(op.Attributes)(yield)
		case *ldapwire.ModifyRequest:
			for _, c := range op.Changes {
				stores := c.Operation == ldapwire.ChangeAdd || c.Operation == ldapwire.ChangeReplace
				if stores && !yield(c.Attribute) {
					return
				}
			}
		}
	}
}
