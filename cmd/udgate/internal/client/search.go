package client

import (
	"context"
	"errors"
	"iter"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// An Entry is one that a search has found.
type Entry = ldapwire.SearchResultEntry

// Everything is the filter that every entry passes.
var Everything ldapwire.Filter = ldapwire.Present{Type: "objectClass"}

// ParseFilter reads a filter in the form of RFC 4515, with or without its outer parentheses.
func ParseFilter(text string) (ldapwire.Filter, error) {
	const deepest = 64
	if text = strings.TrimSpace(text); !strings.HasPrefix(text, "(") {
		text = "(" + text + ")"
	}
	encoded, err := ldapext.EncodeAssertion(text, deepest)
	if err != nil {
		return nil, err
	}
	return ldapwire.DecodeFilter(encoded, deepest+1)
}

// Search returns the entries of each search, which run in order. A base that does not
// exist has none.
func (s *Session) Search(ctx context.Context, searches ...*ldapwire.SearchRequest) ([][]Entry, error) {
	found := make([][]Entry, 0, len(searches))
	for len(found) < len(searches) {
		batch := dsml.Batch{Resume: true}
		for _, search := range searches[len(found):] {
			batch.Requests = append(batch.Requests, dsml.Request{Op: search})
		}
		responses, err := s.read(ctx, batch)
		if err != nil {
			return nil, err
		}
		for i, r := range responses {
			if i > 0 && !wasAttempted(r) { // the batch has met a limit, and the rest is sent again
				break
			}
			if err := errorOf(r); err != nil && r.Code != ldapwire.NoSuchObject {
				return nil, ofRead(err)
			}
			found = append(found, r.Entries)
		}
	}
	return found, nil
}

// SearchSome returns what a search finds within its size limit, and whether there is more.
func (s *Session) SearchSome(ctx context.Context, search *ldapwire.SearchRequest) (entries []Entry, more bool, err error) {
	responses, err := s.read(ctx, dsml.Batch{Requests: []dsml.Request{{Op: search}}})
	if err != nil {
		return nil, false, err
	}
	if r := responses[0]; r.Code == ldapwire.SizeLimitExceeded {
		return r.Entries, true, nil
	}
	return responses[0].Entries, false, ofRead(errorOf(responses[0]))
}

// Pages yields a search of any size, page by page (RFC 2696). A page that comes with
// an error has what was found before it.
func (s *Session) Pages(ctx context.Context, search *ldapwire.SearchRequest, size int32) iter.Seq2[[]Entry, error] {
	ask := func(ctx context.Context, paging ldapext.Paging) ([]dsmlreply.Response, error) {
		control := ldapwire.Control{Type: ldapext.OIDPagedResults, Value: paging.Encode()}
		return s.read(ctx, dsml.Batch{Requests: []dsml.Request{{Op: search, Controls: []ldapwire.Control{control}}}})
	}
	return func(yield func([]Entry, error) bool) {
		for paging := (ldapext.Paging{}); ; {
			paging.Size = size
			responses, err := ask(ctx, paging)
			if err == nil && len(responses[0].Entries) == int(size) && errorOf(responses[0]) == nil && ldapext.Find(responses[0].Controls, ldapext.OIDPagedResults) == nil {
				// ApacheDS cuts a search for no attributes to one page, and does not say so.
				if err = errors.New("the server has stopped paging, so entries may be missing"); paging.Cookie == "" {
					responses, err = s.read(ctx, dsml.Batch{Requests: []dsml.Request{{Op: search}}})
				}
			}
			if err != nil {
				yield(nil, err)
				return
			}
			r := responses[0]
			paging, err = ldapext.Paging{}, ofRead(errorOf(r))
			if control := ldapext.Find(r.Controls, ldapext.OIDPagedResults); control != nil && err == nil {
				paging, err = ldapext.DecodePaging(control.Value)
			}
			more := err == nil && len(paging.Cookie) > 0
			if !yield(r.Entries, err) && more {
				_, _ = ask(ctx, ldapext.Paging{Cookie: paging.Cookie}) // or the gateway keeps the session until it is idle
				return
			}
			if !more {
				return
			}
		}
	}
}

// read returns at least one response, and at most one for each request.
func (s *Session) read(ctx context.Context, batch dsml.Batch) ([]dsmlreply.Response, error) {
	reply, err := s.endpoint.Post(ctx, s.terms, batch)
	if err == nil && (len(reply.Responses) == 0 || len(reply.Responses) > len(batch.Requests)) {
		err = errors.New("the gateway's reply does not fit the request")
	}
	for _, r := range reply.Responses {
		if note := LeftOut(r); note != "" && s.LeftOut != nil {
			s.LeftOut(note)
		}
	}
	return reply.Responses, ofRead(err)
}

// Suffixes returns the DNs at the top of the server's directories.
func (s *Session) Suffixes(ctx context.Context) ([]string, error) {
	found, err := s.Search(ctx, &ldapwire.SearchRequest{Filter: Everything, Attributes: []string{"namingContexts"}})
	if err != nil {
		return nil, err
	}
	for _, rootDSE := range found[0] {
		if suffixes := ldapattr.Values(rootDSE.Attributes, "namingContexts"); suffixes != nil {
			return suffixes, nil
		}
	}
	return nil, errors.New("the server does not name its suffix: give --base")
}
