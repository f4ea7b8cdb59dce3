package send

import (
	"context"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// This file fits the entries of an LDIF file to the server, as an import does. A DSML
// file says exactly what to send, and is left as it is.

// takeEntry reports whether the item is accounted for. If not, it is ready to be sent.
func (s *sender) takeEntry(ctx context.Context, it *item, add *ldapwire.AddRequest) (done bool) {
	if err := s.fit(ctx, it, add); err != nil {
		s.stop(err)
		return false
	}
	if it.removed.Entry {
		s.succeed(*it)
		return true
	}
	if len(it.request.Controls) > 0 || !s.server.isSuffix(dump.KeyOf(add.DN)) {
		return false
	}
	if !s.in.atomic {
		s.flush(ctx)
	}
	if s.stopped {
		return false
	}
	done, err := s.takeSuffix(ctx, it, add)
	if err != nil {
		s.stop(err)
	}
	if done {
		s.succeed(*it)
	}
	return done
}

// fit removes from an entry what the server would refuse as its own.
func (s *sender) fit(ctx context.Context, it *item, add *ldapwire.AddRequest) error {
	if err := s.server.readRootDSE(ctx); err != nil {
		return err
	}
	if len(s.Drop) > 0 || slices.ContainsFunc(add.Attributes, func(a ldapwire.Attribute) bool { return dump.IsOperational(a.Type) }) {
		if err := s.server.readSchema(ctx); err != nil {
			return err
		}
	}
	it.removed = dump.Cleaner{Lookup: s.server.lookup, Drop: s.Drop}.Clean(add)
	return nil
}

// takeSuffix deals with the entry at the top of the tree, which a core has from its
// first start. It reports whether the item is done with. If not, the item is to be sent
// like any other, and may have become a modify.
func (s *sender) takeSuffix(ctx context.Context, it *item, add *ldapwire.AddRequest) (done bool, err error) {
	there, err := s.server.read(ctx, add.DN)
	switch {
	case err != nil || there.DN == "":
		return false, err
	case holdsAll(there.Attributes, add.Attributes):
		return true, nil
	case !isBare(there.Attributes):
		return false, nil // the add fails, and says that the entry exists
	}
	modify := &ldapwire.ModifyRequest{DN: add.DN}
	for _, a := range add.Attributes {
		modify.Changes = append(modify.Changes, ldapwire.Change{Operation: ldapwire.ChangeReplace, Attribute: a})
	}
	class := ldapattr.Values(there.Attributes, "objectClass")
	if s.in.atomic || holdsAll(add.Attributes, []ldapwire.Attribute{{Type: "objectClass", Values: class}}) {
		it.request.Op = modify
		return false, nil
	}
	// No modify can change the structural class (RFC 4512 §2.4.2). The delete fails if
	// there are entries below, and the add that follows then says so.
	responses, err := s.postApart(ctx, true, &ldapwire.DeleteRequest{DN: add.DN}, add)
	failed := func(r dsmlreply.Response) bool { return r.ErrorType != "" || r.Code != ldapwire.Success }
	return len(responses) == 2 && !slices.ContainsFunc(responses, failed), err
}

// isBare reports whether an entry has only a class and a name.
func isBare(attributes []ldapwire.Attribute) bool {
	return len(attributes) == 2 && len(attributes[0].Values) == 1 && len(attributes[1].Values) == 1
}

// holdsAll reports whether an entry has every value that is wanted.
func holdsAll(entry, wanted []ldapwire.Attribute) bool {
	for _, a := range wanted {
		has, isClass := ldapattr.Values(entry, a.Type), strings.EqualFold(a.Type, "objectClass")
		for _, value := range a.Values {
			same := func(other string) bool { return other == value || isClass && strings.EqualFold(other, value) }
			if !slices.ContainsFunc(has, same) && (!isClass || !same("top")) {
				return false
			}
		}
	}
	return true
}

// postApart is a poster.
func (s *sender) postApart(ctx context.Context, atomic bool, ops ...ldapwire.Op) ([]dsmlreply.Response, error) {
	var batch dsml.Batch
	for _, op := range ops {
		batch.Requests = append(batch.Requests, dsml.Request{Op: op})
	}
	reply, err := s.Post(ctx, (&input{atomic: atomic}).blocks(), batch)
	if err != nil {
		return nil, err
	}
	return opening(reply.Responses, false)
}
