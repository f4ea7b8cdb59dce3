package batch

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// Active Directory sends at most 1,500 values of an attribute, under a name such as
// "member;range=0-1499", which DSML forbids. The gateway fetches the rest, and gives
// the client one attribute under its plain name.

// valueCost is the memory of a value beside its bytes: its BER header, and its place in a
// list that grows.
const valueCost = 48

// mostRangeRepeats bounds how often a search is sent again because its ranges found no room.
const mostRangeRepeats = 3

// rangeControls are those of a search that decide whether an entry is found, and in what
// form its values come. The searches for further ranges have them too.
var rangeControls = []string{
	ldapext.OIDProxiedAuthz, ldapext.OIDManageDsaIT, ldapext.OIDExtendedDN,
	ldapext.OIDShowDeleted, ldapext.OIDShowRecycled, ldapext.OIDShowDeactivatedLinks,
}

// A join completes the ranged attributes of one entry.
type join struct {
	op      *operation
	search  *ldapwire.SearchRequest
	dn      string
	charged int // to the operation's room
}

func isRanged(a ldapwire.Attribute) bool {
	return strings.IndexByte(a.Type, '=') >= 0
}

// prepareRanges makes a search ask for each attribute in one way, since the reply has one
// name for all its parts. A range of an attribute that is also asked for whole gives way.
func (op *operation) prepareRanges() *outcome.Failure {
	search, ok := op.request.Op.(*ldapwire.SearchRequest)
	if !ok || !slices.ContainsFunc(search.Attributes, func(name string) bool { return strings.Contains(name, "=") }) {
		return nil
	}
	named := map[string]bool{}
	for _, name := range search.Attributes {
		named[strings.ToLower(name)] = true
	}
	prepared, ranges := *search, map[string]bool{}
	prepared.Attributes = nil
	for _, name := range search.Attributes {
		part, ranged := ldapext.ParseRange(name)
		switch attribute := strings.ToLower(part.Attribute); {
		case !ranged:
		case named[attribute]:
			continue
		case named["*"]: // which does not cover an operational attribute
			name, named[attribute] = part.Attribute, true
		case ranges[attribute]:
			return &outcome.Failure{Status: http.StatusBadRequest, Type: dsml.Other, Message: fmt.Sprintf(
				"a search can ask for only one range of %.100s, since the reply could not tell two apart: send a search for each", part.Attribute)}
		default:
			ranges[attribute] = true
		}
		prepared.Attributes = append(prepared.Attributes, name)
	}
	op.onWire = &prepared
	return nil
}

// takeEntry joins an entry's ranges, and writes it.
func (op *operation) takeEntry(m ldapwire.Message, entry *ldapwire.SearchResultEntry) error {
	// Under DirSync a range is no part of a list: it says that values were added or removed.
	if !slices.ContainsFunc(entry.Attributes, isRanged) || ldapext.Find(op.request.Controls, ldapext.OIDDirSync) != nil {
		return op.partial(m)
	}
	j := join{op: op, search: op.onWire.(*ldapwire.SearchRequest), dn: entry.DN}
	defer func() { op.room.Give(j.charged) }()
	op.buffer()
	var attributes []ldapwire.Attribute
	for _, a := range entry.Attributes {
		part, ranged := ldapext.ParseRange(a.Type)
		if !ranged {
			if !isPlaceholder(a, entry) {
				attributes = append(attributes, a)
			}
			continue
		}
		values, err := j.complete(part, a.Values)
		switch {
		case err == nil:
			attributes = append(attributes, ldapwire.Attribute{Type: part.Attribute, Values: values})
		case op.ctx.Err() != nil, errors.Is(err, errNoRoom) && op.repeatable && op.repeats < mostRangeRepeats:
			return err
		default:
			op.response.LeaveOut(entry.DN, part.Attribute, "its further ranges could not be read: "+err.Error())
		}
	}
	entry.Attributes = attributes
	return op.partial(m)
}

// isPlaceholder finds the empty "member" that Active Directory sends beside its first range.
func isPlaceholder(a ldapwire.Attribute, entry *ldapwire.SearchResultEntry) bool {
	return len(a.Values) == 0 && slices.ContainsFunc(entry.Attributes, func(other ldapwire.Attribute) bool {
		part, ranged := ldapext.ParseRange(other.Type)
		return ranged && strings.EqualFold(part.Attribute, a.Type)
	})
}

// wanted returns the range that the client has asked for, of which got is the start.
// Unless it has asked for one, that is all values.
func (j *join) wanted(got ldapext.Range) ldapext.Range {
	for _, name := range j.search.Attributes {
		asked, ok := ldapext.ParseRange(name)
		// A part that goes beyond the range answers another name of the attribute, such as its OID.
		if ok && asked.Low == got.Low && (got.High <= asked.High || got.High == ldapext.Last) && strings.EqualFold(asked.Attribute, got.Attribute) {
			return asked
		}
	}
	return ldapext.Range{Attribute: got.Attribute, High: ldapext.Last}
}

// complete returns the values of the wanted range, given its first part.
func (j *join) complete(got ldapext.Range, values []string) (all []string, err error) {
	rest := j.wanted(got)
	for !j.search.TypesOnly {
		if got.Low != rest.Low || len(values) == 0 && got.High != ldapext.Last {
			return nil, fmt.Errorf("the server sent %d values as %s, where %s was due", len(values), got, rest)
		}
		all = append(all, values...)
		if got.High >= rest.High {
			break
		}
		rest.Low = got.High + 1
		if got, values, err = j.fetch(rest); err != nil {
			return nil, err
		}
		if err := j.charge(values); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// charge pays for values until the entry is written. One entry may take half of the
// caller's share, which leaves room for its DSML.
func (j *join) charge(values []string) error {
	cost := 0
	for _, value := range values {
		cost += len(value) + valueCost
	}
	if most := j.op.batch.job.Reply.Limit() / 2; j.charged+cost > most {
		return fmt.Errorf("they take over %d bytes, which is half of held_replies: ask for one range at a time", most)
	}
	if !j.op.room.TryTake(cost) && !j.op.room.Take(cost) {
		return errNoRoom
	}
	j.charged += cost
	return nil
}

// fetch asks for a range, and returns the part of it that the server sends.
func (j *join) fetch(rest ldapext.Range) (got ldapext.Range, values []string, err error) {
	op, found := j.op, false
	r := &room{ctx: op.ctx, batch: op.batch}
	defer r.close()
	message, err := op.batch.job.Route.Aside().Do(op.ctx, pool.Request{
		Op:       &ldapwire.SearchRequest{BaseDN: j.dn, Filter: rootDSE.Filter, Attributes: []string{rest.String()}},
		Controls: slices.DeleteFunc(slices.Clone(op.request.Controls), func(c ldapwire.Control) bool { return !slices.Contains(rangeControls, c.Type) }),
		Memory:   r,
		Each: func(m ldapwire.Message) error {
			entry, ok := m.Op.(*ldapwire.SearchResultEntry)
			for i := 0; ok && i < len(entry.Attributes); i++ {
				if part, ranged := ldapext.ParseRange(entry.Attributes[i].Type); ranged && strings.EqualFold(part.Attribute, rest.Attribute) {
					got, values, found = part, entry.Attributes[i].Values, true
				}
			}
			return nil
		},
	})
	switch o := outcome.Of(message, err, false); {
	case foundNoRoom(err):
		err = errNoRoom
	case err != nil:
	case !o.Succeeded():
		err = fmt.Errorf("the server answered %v", o.Result().Code)
	case !found:
		err = errors.New("the entry changed meanwhile")
	}
	return got, values, err
}
