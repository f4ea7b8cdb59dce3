package directory

import (
	"context"
	"errors"

	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Cleaner returns what removes from an exported entry the attributes that this server
// derives or has no use for, and those that drop names. The built-in stamps are kept,
// and so is the state of an account if the schema lets clients write it.
func (d *Directory) Cleaner(drop []string) dump.Cleaner {
	return dump.Cleaner{Drop: drop, ReplaceGlue: d.replaceGlue, Lookup: func(name string) (dump.Type, bool) {
		t := d.Schema.Attribute(name)
		if t == nil {
			return dump.Type{}, false
		}
		foreign := t.Operational && !t.Builtin() && dump.IsOperational(t.Name) && (t.NoUserModification || !dump.IsAccountState(t.Name))
		return dump.Type{OID: t.OID, ServerKept: foreign || t.Derived(), Binary: t.NeedsBinaryOption()}, true
	}}
}

// Imported is a record of an import that has passed the checks that need no store.
type Imported struct {
	update Update
	step   step
	// belowSuffix marks the add of an entry whose parent a later record could add.
	belowSuffix bool
}

// LacksParent reports whether the refusal of r would be mended by adding its parent.
func (r Imported) LacksParent(refusal error) bool {
	return r.belowSuffix && refusal != nil && result.Of(refusal).Code == ldapwire.NoSuchObject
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
	if modify, ok := request.(*ldapwire.ModifyRequest); ok {
		record.step, err = d.prepareModify(caller, modify, fromFile)
		return record, err
	}
	add, ok := request.(*ldapwire.AddRequest)
	if !ok {
		record.step, err = d.prepare(caller, request)
		return record, err
	}
	a, err := d.newAddition(caller, add, fromFile)
	if err != nil {
		return record, err
	}
	record.step, record.belowSuffix = a.step(), d.Suffix.IsAncestorOf(a.dn)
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

// runAsSuffix adds the suffix entry, in place of one that is all that a first
// start leaves: a class and a name.
func (a *addition) runAsSuffix(u *updating) (*store.Entry, error) {
	bare, err := u.from.Get(a.dn.Key())
	if err != nil {
		return nil, err
	}
	e := a.stamped(u)
	if bare == nil || !u.isBare(bare) || index.IsAlias(u.Schema, e) {
		return a.run(u)
	}
	if _, err := u.attach(e); err != nil {
		return nil, err
	}
	if err := u.assert(u.Assertion, e); err != nil {
		return nil, err
	}
	return e, u.replace(bare, e)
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

const (
	// maxImportHeld ends an import's commit once it holds so many bytes of entries. The size
	// of the records does not bound that: a short one can change a large entry.
	maxImportHeld = 8 << 20
	// maxImportBesideCores is the most records of a commit that may hold up a core's updates.
	maxImportBesideCores = 500
)

// errUndo takes back a commit in which a record was refused after it had written.
var errUndo = errors.New("a record was refused part of the way")

// ImportRules say which refusals end the records of an import.
type ImportRules struct {
	// GoOn passes every refusal.
	GoOn bool
	// ParentsMayFollow passes an entry that lacks its parent. The list then ends before
	// the next record that is no add, since that may need the entry.
	ParentsMayFollow bool
}

// Import runs records in order, in one commit. Each is made whole or not at all,
// is an event of its own to subscribers, and has its refusal, or nil, at its own
// index. Records past the end of that list were not run, because of the rules or
// because the commit was full. With an error, no record is known to be made.
//
// A commit that meets a conflict is tried again with half its records. A long one
// might never get through beside busy cores.
func (d *Directory) Import(ctx context.Context, caller *frontend.Identity, records []Imported, rules ImportRules) (refusals []error, err error) {
	undone, ranThrough := make([]error, len(records)), false
	attempt := func(c *commit) (err error) {
		if ranThrough {
			records = records[:(len(refusals)+1)/2]
		}
		refusals, err = c.importSome(records, rules, undone)
		ranThrough = err == nil
		return err
	}
	for err = errUndo; errors.Is(err, errUndo); {
		err = d.commit(ctx, caller, nil, attempt)
	}
	return refusals, err
}

// importSome is one attempt at [Directory.Import]. undone has, by their index, the refusals
// of the records that have made an attempt end with errUndo.
func (c *commit) importSome(records []Imported, rules ImportRules, undone []error) (refusals []error, _ error) {
	cores, err := store.Peers(c.from)
	if err != nil {
		return nil, err
	}
	if len(cores) > 0 {
		records = records[:min(len(records), maxImportBesideCores)]
	}
	steps := make([]step, len(records))
	for i, record := range records {
		steps[i] = record.step
	}
	c.expect(c.to, steps)
	orphans := false
	for i, record := range records {
		if _, isAdd := record.update.Request.(*ldapwire.AddRequest); orphans && !isAdd {
			break
		}
		refusal := undone[i]
		if refusal == nil {
			if refusal, err = c.runImported(record); errors.Is(err, errUndo) {
				undone[i] = refusal
			}
			if err != nil {
				return nil, err
			}
		}
		refusals = append(refusals, refusal)
		if rules.ParentsMayFollow && record.LacksParent(refusal) {
			orphans = true
		} else if refusal != nil && !rules.GoOn {
			break
		}
		if c.written+c.replaced+store.Held(c.to) > maxImportHeld {
			break
		}
	}
	return refusals, nil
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
