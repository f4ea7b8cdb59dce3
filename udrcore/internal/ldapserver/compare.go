package ldapserver

import "github.com/udgate/udgate/ldapwire"

func (op *operation) compare() error {
	holds, err := op.Directory.Compare(op.ctx, op.caller, op.request.(*ldapwire.CompareRequest), op.asked.assertion, op.asked.followAlias)
	op.code = ldapwire.CompareFalse
	if holds {
		op.code = ldapwire.CompareTrue
	}
	return err
}
