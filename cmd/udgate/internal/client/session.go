package client

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// A Session is an endpoint that has accepted its credentials. The gateway decrypts
// nothing for it, and encrypts again each encrypted value that it stores. It is safe for concurrent use.
type Session struct {
	endpoint Endpoint
	// Encrypted lists the attributes that the gateway encrypts, and Key is the ID of
	// the key that it uses.
	Encrypted []string
	Key       string
	// Outdated means that the gateway cannot say what it encrypts.
	Outdated bool

	// LeftOut, if not nil, is told of what a search has found and the gateway could not pass on.
	LeftOut func(note string)

	terms         string // the header block Encryption of each request
	correlationID string
}

// Connect checks the credentials, and learns what the gateway encrypts.
func Connect(ctx context.Context, e Endpoint) (*Session, error) {
	s := &Session{endpoint: e, terms: encryptionBlock("", "")}
	reply, err := e.Post(ctx, s.terms, dsml.Batch{})
	if strings.Contains(reply.FaultReason, soap.EncryptionHeader.Local) { // it does not know the block
		s.Outdated, s.terms = true, ""
		reply, err = e.Post(ctx, "", dsml.Batch{})
	}
	switch {
	case err != nil:
		return nil, ofRead(err)
	case len(reply.Responses) > 0:
		return nil, errors.New(Describe(reply.Responses[0]))
	case !reply.Batch:
		return nil, errors.New("the answer is not DSML: does --url end in /dsml?")
	}
	var header struct {
		Encryption struct {
			Attributes string `xml:"attributes,attr"`
			Key        string `xml:"key,attr"`
		}
	}
	if err := xml.Unmarshal([]byte("<Header>"+reply.Header+"</Header>"), &header); err != nil {
		return nil, fmt.Errorf("the header of the gateway's answer cannot be read: %w", err)
	}
	s.Encrypted, s.Key = strings.Fields(header.Encryption.Attributes), header.Encryption.Key
	if !s.Outdated {
		// Behind a load balancer, the next gateway may be another. And a value that was read
		// before a rotation must not bring its old key back.
		s.terms = encryptionBlock(header.Encryption.Attributes, "*")
	}
	return s, nil
}

// Encrypts reports whether the gateway encrypts an attribute. A gateway that would not
// refuses every request of the session.
func (s *Session) Encrypts(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	return slices.ContainsFunc(s.Encrypted, func(encrypted string) bool { return strings.EqualFold(encrypted, name) })
}

// InsistingOnKey returns a session that a gateway refuses unless it encrypts under Key.
func (s *Session) InsistingOnKey() *Session {
	insisting := *s
	insisting.terms = encryptionBlock(strings.Join(s.Encrypted, " "), s.Key)
	return &insisting
}

// Correlated returns a session whose updates have that correlation ID in the server's history.
func (s *Session) Correlated(id string) *Session {
	correlated := *s
	correlated.correlationID = id
	return &correlated
}

func encryptionBlock(require, renew string) string {
	block := xmlwrite.Attr(xmlwrite.Start(nil, soap.EncryptionHeader.Local), "xmlns", soap.EncryptionHeader.Space)
	if require != "" {
		block = xmlwrite.Attr(block, "require", require)
	}
	if renew != "" {
		block = xmlwrite.Attr(block, "renew", renew)
	}
	return string(block) + "/>"
}

// ofRead returns the error of a request that could change nothing.
func ofRead(err error) error {
	if lost, ok := errors.AsType[unknown](err); ok {
		return fmt.Errorf("the gateway did not answer: %w", lost.cause)
	}
	return err
}
