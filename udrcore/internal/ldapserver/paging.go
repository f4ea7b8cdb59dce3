package ldapserver

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// maxPagedSearches may be open in a session. One more ends the longest unused.
const maxPagedSearches = 16

// pagedSearch is a search between two pages.
type pagedSearch struct {
	cookie      string
	fingerprint [sha256.Size]byte
	rest        *directory.Cursor
}

// searchPage follows RFC 2696.
func (op *operation) searchPage(request directory.Search) (err error) {
	fingerprint := op.fingerprint(request)
	if cookie := op.asked.paging.Cookie; cookie != "" {
		if request.Resume = op.takePage(cookie, fingerprint); request.Resume == nil {
			return result.Errorf(ldapwire.UnwillingToPerform, "the paging cookie is used up, or is from another search or session: start the search again")
		}
	}
	var next ldapext.Paging
	if request.PageSize = int(op.asked.paging.Size); request.PageSize > 0 { // 0 gives the search up
		var rest *directory.Cursor
		if rest, err = op.sendEntries(request); rest != nil {
			next.Cookie = rand.Text()
			op.keepPage(&pagedSearch{next.Cookie, fingerprint, rest})
		}
	}
	op.reply(ldapext.OIDPagedResults, next.Encode())
	return err
}

// fingerprint covers what must not change from page to page.
func (op *operation) fingerprint(request directory.Search) [sha256.Size]byte {
	text := fmt.Appendf(nil, "%q %d %d %v", request.BaseDN, request.Scope, request.DerefAliases, request.Sort)
	if op.caller != nil {
		text = fmt.Appendf(text, " %q", op.caller.ID)
	}
	return sha256.Sum256(ldapwire.AppendFilter(text, request.Filter))
}

// keepPage ends older searches if they are too many, or hold more than one sort may.
func (s *session) keepPage(p *pagedSearch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pages = append(s.pages, p)
	held := 0
	for i, older := range slices.Backward(s.pages[:len(s.pages)-1]) {
		if held += older.rest.Held(); held > s.Directory.MaxSortEntries || len(s.pages)-i > maxPagedSearches {
			s.pages = slices.Delete(s.pages, 0, i+1)
			return
		}
	}
}

func (s *session) takePage(cookie string, fingerprint [sha256.Size]byte) *directory.Cursor {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, p := range s.pages {
		if p.cookie == cookie && p.fingerprint == fingerprint {
			s.pages = slices.Delete(s.pages, i, i+1)
			return p.rest
		}
	}
	return nil
}
