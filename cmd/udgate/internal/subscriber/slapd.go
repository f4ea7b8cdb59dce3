package subscriber

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// transact makes the updates as one transaction, wherever the server can. slapd 2.5 fails
// any transaction that deletes the last child of an entry, with the code "other". There
// the deletes from that one on follow the transaction, one by one.
func (d *Directory) transact(ctx context.Context, requests []dsml.Request) error {
	err := d.Session.Update(ctx, requests...)
	refusal, _ := errors.AsType[*client.Refusal](err)
	if refusal == nil || refusal.Code != ldapwire.Other || len(requests) == 1 || slices.ContainsFunc(requests[refusal.Index:], isNoDelete) || !d.isSlapd(ctx) {
		return err
	}
	// The transaction decides, so it tests the assertions of the deletes that follow it.
	var tests []dsml.Request
	for _, request := range requests[refusal.Index:] {
		if request.Controls != nil {
			tests = append(tests, dsml.Request{Op: &ldapwire.ModifyRequest{DN: request.Op.(*ldapwire.DeleteRequest).DN}, Controls: request.Controls})
		}
	}
	if err := d.transact(ctx, append(tests, requests[:refusal.Index]...)); err != nil {
		return err
	}
	for _, request := range requests[refusal.Index:] {
		if err := d.Session.Update(context.WithoutCancel(ctx), dsml.Request{Op: request.Op}); err != nil {
			return fmt.Errorf("slapd needs several steps for this, and only the first were made: run the command again (%s)", err.Error())
		}
	}
	return nil
}

func isNoDelete(r dsml.Request) bool {
	_, isDelete := r.Op.(*ldapwire.DeleteRequest)
	return !isDelete
}

func (d *Directory) isSlapd(ctx context.Context) bool {
	found, err := d.Session.Search(ctx, &ldapwire.SearchRequest{Filter: client.Everything, Attributes: []string{"objectClass"}})
	return err == nil && len(found[0]) == 1 && plan.Contains(ldapattr.Values(found[0][0].Attributes, "objectClass"), "OpenLDAProotDSE")
}
