package ldapserver

import (
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
)

// maxWideSearches of one session read the store at once, and the rest wait their
// turn. Each holds a snapshot for as long as its client leaves results unread.
const maxWideSearches = 4

func (op *operation) search() error {
	request := directory.Search{
		SearchRequest: op.request.(*ldapwire.SearchRequest),
		Assertion:     op.asked.assertion,
		Sort:          op.asked.sort,
		MustSort:      op.asked.mustSort,
	}
	if op.asked.paging != nil {
		return op.searchPage(request)
	}
	_, err := op.sendEntries(request)
	return err
}

// sendEntries runs a search, and returns what is left of it for another page.
func (op *operation) sendEntries(request directory.Search) (*directory.Cursor, error) {
	if request.Scope != ldapwire.ScopeBaseObject {
		select {
		case op.wide <- struct{}{}:
			defer func() { <-op.wide }()
		case <-op.ctx.Done():
			return nil, op.ctx.Err()
		}
	}
	found, err := op.Directory.Search(op.ctx, op.caller, request, func(entry *ldapwire.SearchResultEntry) error {
		if op.out.gather(ldapwire.Message{ID: op.id, Op: entry}) != nil {
			return op.ctx.Err() // the session has been cut off
		}
		return nil
	})
	if request.Sort != nil {
		op.reply(ldapext.OIDSortResponse, ldapext.EncodeSortResult(found.SortCode, found.SortAttribute))
	}
	return found.Rest, err
}

func (op *operation) reply(oid string, value []byte) {
	op.replyControls = append(op.replyControls, ldapwire.Control{Type: oid, Value: value})
}
