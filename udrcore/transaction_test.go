package udrcore_test

import (
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func (r reply) outcome(t *testing.T) ldapext.TxnOutcome {
	t.Helper()
	outcome, err := ldapext.DecodeTxnOutcome(r.Value)
	testenv.Must(t, err)
	return outcome
}

func TestTransactionIsUnseenUntilItCommits(t *testing.T) {
	c := demo(t).admin()
	aborted, committed := c.begin(), c.begin()
	c.ok(replace(auth1, "sqn", "1"), aborted)
	c.ok(replace(auth1, "sqn", "2"), committed)
	c.ok(modify(auth1, ldapwire.ChangeIncrement, "sqn", "5"), committed, asserting("(sqn=2)"),
		reading(ldapext.OIDPreRead, "sqn"), reading(ldapext.OIDPostRead, "sqn"))
	readID := c.lastID
	c.ok(endTxn(aborted, false))
	equal(t, "sqn before the commit", c.values(auth1, "sqn"), []string{"32"})

	updates := c.ok(endTxn(committed, true)).outcome(t).Updates
	if len(updates) != 1 || updates[0].MessageID != readID {
		t.Fatalf("response controls: %+v", updates)
	}
	for i, want := range []string{"2", "7"} {
		equal(t, updates[0].Controls[i].Type, valuesOf(entryIn(t, updates[0].Controls[i].Value), "sqn"), []string{want})
	}
	equal(t, "sqn", c.values(auth1, "sqn"), []string{"7"})
	c.want(ldapwire.UnwillingToPerform, endTxn(committed, true))
	c.want(ldapwire.UnwillingToPerform, remove(auth1), aborted)
}

func TestFailedUpdateIsNamedAndUndoesTheRest(t *testing.T) {
	c := serve(t, udrcore.Config{Demo: true, Limits: udrcore.Limits{MaxMessageSize: 1000}}).admin()
	for _, bad := range []struct {
		op             ldapwire.Op
		controls       []ldapwire.Control
		atOnce, settle ldapwire.ResultCode
	}{
		{remove("profile=none," + subscriber1), nil, ldapwire.Success, ldapwire.NoSuchObject},
		{replace(eps1, "qci", "nine"), nil, ldapwire.Success, ldapwire.InvalidAttributeSyntax},
		{remove(eps1), []ldapwire.Control{asserting("(qci=1)")}, ldapwire.Success, ldapwire.AssertionFailed},
		{remove(eps1), []ldapwire.Control{critical("1.2.3", nil)}, ldapwire.UnavailableCriticalExtension, ldapwire.UnavailableCriticalExtension},
		{replace(eps1, "apn", strings.Repeat("x", 850)), nil, ldapwire.AdminLimitExceeded, ldapwire.AdminLimitExceeded},
	} {
		txn := c.begin()
		c.ok(replace(auth1, "sqn", "1"), txn)
		c.want(bad.atOnce, bad.op, append(bad.controls, txn)...)
		badID := c.lastID
		c.ok(replace(auth1, "amf", "0000"), txn)
		equal(t, "the failed message", c.want(bad.settle, endTxn(txn, true)).outcome(t).FailedID, badID)
		equal(t, "sqn", c.values(auth1, "sqn"), []string{"32"})
	}
}

func TestTransactionMayTouchOneSubscriber(t *testing.T) {
	const (
		newRoot  = "imsi=001010000000009," + subscribers
		newAlias = "msisdn=9," + identities
	)
	touch := func(dn string) ldapwire.Op { return replace(dn, "description", "touched") }
	repoint := func(alias, target string) ldapwire.Op { return replace(alias, "aliasedObjectName", target) }
	for name, c := range map[string]struct {
		before, updates []ldapwire.Op
		refused         bool
	}{
		"root, profile and alias":     {updates: []ldapwire.Op{touch(subscriber1), touch(auth1), remove(identity1)}},
		"entries of no subscriber":    {updates: []ldapwire.Op{touch(subscribers), touch(auth1), addUnit("ou=plans,dc=udr")}},
		"a new one, alias first":      {updates: []ldapwire.Op{addAlias(newAlias, newRoot), addSubscriber("001010000000009")}},
		"a new IMSI for the same one": {updates: []ldapwire.Op{rename(subscriber1, newRoot), repoint(identity1, newRoot), touch("profile=auth," + newRoot)}},
		"an alias left by a deleted one": {
			before:  []ldapwire.Op{addSubscriber("001010000000009"), addAlias(newAlias, newRoot), remove(newRoot)},
			updates: []ldapwire.Op{repoint(newAlias, subscriber1)},
		},
		"two roots":             {updates: []ldapwire.Op{touch(subscriber1), touch(subscriber2)}, refused: true},
		"two profiles":          {updates: []ldapwire.Op{touch(auth1), remove(auth2)}, refused: true},
		"another's alias":       {updates: []ldapwire.Op{touch(auth1), remove(identity2)}, refused: true},
		"an alias handed over":  {updates: []ldapwire.Op{repoint(identity1, subscriber2)}, refused: true},
		"a profile handed over": {updates: []ldapwire.Op{rename(auth1, "profile=x,"+subscriber2)}, refused: true},
		"an alias made before its subscriber": {
			before:  []ldapwire.Op{addAlias("cn=chained,dc=udr", newAlias), addAlias(newAlias, newRoot), addSubscriber("001010000000009")},
			updates: []ldapwire.Op{touch(auth1), remove("cn=chained,dc=udr")}, refused: true,
		},
	} {
		t.Run(name, func(t *testing.T) {
			admin := demo(t).admin()
			for _, op := range c.before {
				admin.ok(op)
			}
			r := admin.transact(c.updates...)
			if c.refused != strings.Contains(r.Diagnostic, "only one subscriber") || c.refused != (r.Code != ldapwire.Success) {
				t.Errorf("got %v (%s)", r.Code, r.Diagnostic)
			}
		})
	}
}

func TestSubscriberClassesApplyToEntriesThatExist(t *testing.T) {
	config := stored(t, udrcore.Config{})
	s := serve(t, config)
	c := s.admin()
	for _, op := range []ldapwire.Op{
		addAlias("cn=alias,dc=udr", "ou=child,ou=a,dc=udr"), addUnit("ou=a,dc=udr", "objectClass: uidObject", "uid: a"), addUnit("ou=child,ou=a,dc=udr"),
		addUnit("ou=b,dc=udr"), addUnit("ou=child,ou=b,dc=udr"),
	} {
		c.ok(op)
	}
	s.stop()

	config.SubscriberClasses = []string{"uidObject"}
	c = serve(t, config).admin()
	both := []ldapwire.Op{replace("cn=alias,dc=udr", "description", "x"), replace("ou=child,ou=b,dc=udr", "description", "x")}
	equal(t, "with one subscriber", c.transact(both...).Code, ldapwire.Success)
	promote := modify("ou=b,dc=udr", ldapwire.ChangeAdd, "objectClass", "uidObject")
	promote.Changes = append(promote.Changes, replace("", "uid", "b").Changes...)
	c.ok(promote)
	equal(t, "with two", c.transact(both...).Code, ldapwire.UnwillingToPerform)
}

func TestExpiredTransactionGetsNotice(t *testing.T) {
	c := serve(t, udrcore.Config{Limits: udrcore.Limits{TransactionTimeout: 500 * time.Millisecond}}).admin()
	txn := c.begin()
	equal(t, "the transaction named", c.notice(ldapext.OIDTxnAborted, ldapwire.TimeLimitExceeded).Value, txn.Value)
	c.want(ldapwire.UnwillingToPerform, endTxn(txn, true))
}

func TestOpenTransactionsAreBoundedAndEndWithTheirSession(t *testing.T) {
	s := serve(t, udrcore.Config{Demo: true, Limits: udrcore.Limits{MaxTransactions: 1, MaxTransactionUpdates: 1, TransactionTimeout: time.Hour}})
	other := s.admin()
	for name, end := range map[string]func(*client){
		"bind":          func(c *client) { c.ok(bind("admin", testenv.AdminPassword)) },
		"unbind":        func(c *client) { c.send(&ldapwire.UnbindRequest{}) },
		"disconnection": func(c *client) { c.conn.Close() },
	} {
		c := s.admin()
		txn := c.begin()
		c.ok(remove(auth1), txn)
		contains(t, c.want(ldapwire.AdminLimitExceeded, remove(eps1), txn).Diagnostic, "max_transaction_updates")
		contains(t, other.want(ldapwire.Busy, startTxn).Diagnostic, "max_transactions")
		other.want(ldapwire.UnwillingToPerform, endTxn(txn, true))
		end(c)
		testenv.Eventually(t, "room after "+name, func() bool {
			txn.Value = other.do(startTxn).Value
			return txn.Value != nil
		})
		other.ok(endTxn(txn, true))
		other.ok(read(auth1))
	}
}
