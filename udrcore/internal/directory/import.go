package directory

import (
	"context"
	"errors"

	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Cleaner returns what removes from an exported entry the attributes that this server
// derives or has no use for, and those that drop names. The built-in stamps are kept.
func (d *Directory) Cleaner(drop []string) dump.Cleaner {
	return dump.Cleaner{Drop: drop, Lookup: func(name string) (dump.Type, bool) {
		t := d.Schema.Attribute(name)
		if t == nil {
			return dump.Type{}, false
		}
		foreign := t.NoUserModification && !t.Builtin() && dump.IsOperational(t.Name)
		return dump.Type{OID: t.OID, ServerKept: foreign || t.Derived()}, true
	}}
}

// Imported is a record of an import that has passed the checks that need no store.
type Imported struct {
	update Update
	step   step
}

// PrepareImport checks one record. Unlike a client, it may bring an entry's
// entryUUID and stamps.
func (d *Directory) PrepareImport(caller *frontend.Identity, request ldapwire.Op, controls []ldapwire.Control) (record Imported, err error) {
	record.update.Request = request
	for _, control := range controls {
		if err := record.update.obey(control); err != nil {
			return record, err
		}
	}
	add, ok := request.(*ldapwire.AddRequest)
	if !ok {
		record.step, err = d.prepare(caller, request)
		return record, err
	}
	a, err := d.exportedAddition(caller, add)
	if err != nil {
		return record, err
	}
	record.step = a.step()
	if a.dn.Equal(d.Suffix) {
		record.step.run = a.runAsSuffix
	}
	return record, nil
}

// obey follows RFC 4511 §4.1.11 for the controls that mean something in a file.
func (u *Update) obey(control ldapwire.Control) (err error) {
	_, isDelete := u.Request.(*ldapwire.DeleteRequest)
	switch {
	case control.Type == ldapext.OIDSubtreeDelete && isDelete:
		u.Subtree = true
	case control.Type == ldapext.OIDAssertion:
		if u.Assertion, err = ldapwire.DecodeFilter(control.Value, ldapwire.DefaultMaxFilterDepth); err != nil {
			return result.Errorf(ldapwire.ProtocolError, "the control %s: %v", control.Type, err)
		}
	case control.Critical && control.Type != ldapext.OIDManageDsaIT:
		return result.Errorf(ldapwire.UnavailableCriticalExtension, "the critical control %.64q is not supported in an import", control.Type)
	}
	return nil
}

// exportedAddition checks an entry that a server has written out.
func (d *Directory) exportedAddition(caller *frontend.Identity, request *ldapwire.AddRequest) (*addition, error) {
	return d.newAddition(caller, request, func(*schema.AttributeType) error { return nil })
}

// runAsSuffix adds the suffix entry, in place of one that is all that a first
// start leaves: a class and a name, with nothing below.
func (a *addition) runAsSuffix(u *updating) (*store.Entry, error) {
	e, err := u.from.Get(a.dn.Key())
	if err != nil {
		return nil, err
	}
	if e != nil && u.isBare(e) && u.checkLeaf(e) == nil {
		if err := u.remove(e); err != nil {
			return nil, err
		}
	}
	return a.run(u)
}

func (d *Directory) isBare(e *store.Entry) bool {
	values := 0
	for _, a := range e.Attributes {
		if t := d.typeOf(a); t == nil || !t.NoUserModification {
			values += len(a.Values)
		}
	}
	return values == 2
}

// errUndo takes back a commit in which a record was refused after it had written.
var errUndo = errors.New("a record was refused part of the way")

// Import runs records in order, in one commit. Each is made whole or not at all,
// is an event of its own to subscribers, and has its refusal, or nil, at its own
// index. Unless goOn is set, the list ends with the first refusal. With an error,
// no record is known to be made.
func (d *Directory) Import(ctx context.Context, caller *frontend.Identity, records []Imported, goOn bool) (refusals []error, err error) {
	undone, steps := make([]error, len(records)), make([]step, len(records))
	for i, record := range records {
		steps[i] = record.step
	}
	attempt := func(c *commit) error {
		refusals = refusals[:0]
		for i, record := range records {
			refusal := undone[i]
			if refusal == nil {
				var err error
				if refusal, err = c.runImported(record); errors.Is(err, errUndo) {
					undone[i] = refusal
				}
				if err != nil {
					return err
				}
			}
			if refusals = append(refusals, refusal); refusal != nil && !goOn {
				break
			}
		}
		return nil
	}
	for err = errUndo; errors.Is(err, errUndo); {
		err = d.commit(ctx, caller, steps, attempt)
	}
	return refusals, err
}

// runImported returns the record's own refusal, and what must end the commit.
// Nearly every refusal comes before the first write, and so costs the rest nothing.
func (c *commit) runImported(record Imported) (refusal, err error) {
	written := len(c.changes)
	c.descendants = 0
	switch _, err := c.run(record.update, record.step); {
	case !isRefusal(err):
		return nil, err
	case len(c.changes) > written:
		return err, errUndo
	default:
		return err, nil
	}
}

// isRefusal tells the fault of a request from that of the store.
func isRefusal(err error) bool {
	_, byDirectory := errors.AsType[*result.Error](err)
	_, bySchema := errors.AsType[*schema.Error](err)
	return byDirectory || bySchema
}

// IsSuffix reports whether request adds the entry at the top of the directory.
func (d *Directory) IsSuffix(request ldapwire.Op) bool {
	add, ok := request.(*ldapwire.AddRequest)
	if !ok {
		return false
	}
	dn, err := d.Schema.ParseDN(add.DN)
	return err == nil && dn.Equal(d.Suffix)
}
