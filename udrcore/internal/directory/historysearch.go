package directory

import (
	"strconv"
	"strings"

	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

const historyKey = historyentry.DN + ","

// historyPosition is the change that a search of the history sent last. Its zero value
// is before cn=history itself.
type historyPosition struct {
	begun  bool
	commit int64
	part   int
}

// isHistory is false for a directory whose own suffix lies there.
func (d *Directory) isHistory(dn schema.DN) bool {
	return strings.HasPrefix(dn.Key(), historyKey) && !strings.HasPrefix(d.Suffix.Key(), historyKey)
}

// searchHistory sends cn=history if it is in scope, and then the changes, newest commit first.
func (s *search) searchHistory(base schema.DN, send func(*ldapwire.SearchResultEntry) error) error {
	settings, err := history.ReadSettings(s.from)
	switch {
	case err != nil:
		return err
	case settings.Keep == 0:
		return result.Errorf(ldapwire.NoSuchObject, history.Absent)
	case s.Assertion != nil:
		return result.Errorf(ldapwire.UnavailableCriticalExtension, "a search of the history takes no assertion")
	case len(s.sortKeys) > 0:
		if err := s.cannotSort(ldapwire.UnwillingToPerform, "", "the history comes newest first"); err != nil {
			return err
		}
	}
	page := s.page(send)
	offer := func(dn string, attributes []ldapwire.Attribute) error {
		if shown := (&filter.Subject{DN: dn, Attributes: attributes}); s.filter.Matches(shown) {
			return page(shown)
		}
		return nil
	}
	if base.Key() != historyKey {
		return s.searchOneChange(base, offer)
	}
	at := &s.cursor.history
	if !at.begun && s.Scope != ldapwire.ScopeSingleLevel {
		start, err := settings.Start(s.from)
		if err == nil {
			err = offer(historyentry.DN, []ldapwire.Attribute{
				attribute("objectClass", "udgateHistory"), attribute("cn", "history"),
				attribute(historyentry.AttrStart, start.UTC().Format(historyentry.TimeLayout)),
				attribute(historyentry.AttrKeep, strconv.Itoa(int(settings.Keep.Seconds()))),
			})
		}
		if err != nil {
			return err
		}
	}
	if at.begun = true; s.Scope == ldapwire.ScopeBaseObject {
		return nil
	}
	plan := history.PlanFor(s.Schema, s.Filter)
	if at.commit > 0 {
		plan.Last = at.commit
	}
	return s.eachChange(plan, func(c *historyentry.Change) error {
		if c.Commit == at.commit && c.Part <= at.part {
			return nil
		}
		err := offer(c.Name(), c.Attributes())
		if err == nil {
			at.commit, at.part = c.Commit, c.Part
		}
		return err
	})
}

func (s *search) searchOneChange(base schema.DN, offer func(string, []ldapwire.Attribute) error) error {
	var found *historyentry.Change
	rdn := base.RDN()
	if commit, part, ok := historyentry.ParseID(rdn[0].Value); ok && base.Depth() == 2 && len(rdn) == 1 && rdn[0].Type.Name == historyentry.AttrID {
		plan := history.PlanFor(s.Schema, ldapwire.EqualityMatch{Type: historyentry.AttrCommit, Value: strconv.FormatInt(commit, 10)})
		err := s.eachChange(plan, func(c *historyentry.Change) error {
			if c.Part == part {
				found = c
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	switch {
	case found == nil:
		return &result.Error{Result: ldapwire.Result{Code: ldapwire.NoSuchObject, MatchedDN: historyentry.DN, Diagnostic: "the base entry does not exist"}}
	case s.Scope == ldapwire.ScopeSingleLevel:
		return nil
	}
	return offer(found.Name(), found.Attributes())
}

// eachChange visits what the caller may see of the plan's records.
func (s *search) eachChange(plan history.Plan, visit func(*historyentry.Change) error) error {
	stored, err := s.Model(s.from)
	if err != nil {
		return err
	}
	reader := history.Reader{Schema: s.Schema, Stored: stored, View: s.caller.View}
	for record, err := range plan.Records(s.from) {
		if err != nil {
			return err
		}
		if err := s.ctx.Err(); err != nil {
			return err
		}
		for _, c := range reader.Show(record) {
			if err := visit(&c); err != nil {
				return err
			}
		}
	}
	return nil
}
