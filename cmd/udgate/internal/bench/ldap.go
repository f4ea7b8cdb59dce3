package bench

import (
	"fmt"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/ldapwire"
)

// An ldapClient is go-ldap, as a front end written in Go would use it.
type ldapClient struct{ conn *ldap.Conn }

func dialLDAP(t Target) (client, error) {
	conn, err := ldap.DialURL(t.URL, ldap.DialWithTLSConfig(t.TLS))
	if err != nil {
		return nil, err
	}
	if err := conn.Bind(t.Name, t.Password); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return ldapClient{conn}, nil
}

func (c ldapClient) close() {
	_ = c.conn.Close() // the run has its result
}

func (c ldapClient) find(q query) error {
	filter := "(objectClass=*)"
	if match, ok := q.Filter.(ldapwire.EqualityMatch); ok {
		filter = "(" + match.Type + "=" + ldap.EscapeFilter(match.Value) + ")"
	}
	found, err := c.conn.Search(&ldap.SearchRequest{BaseDN: q.BaseDN, Scope: int(q.Scope), Filter: filter})
	if err != nil {
		return fmt.Errorf("%v: %w", q, err)
	}
	if len(found.Entries) != 1 || len(found.Entries[0].Attributes) != q.attributes || found.Entries[0].GetAttributeValue(q.name) != q.value {
		return fmt.Errorf("%v: the search did not return this one entry, whole", q)
	}
	return nil
}

func (c ldapClient) write(updates []ldapwire.Op) (err error) {
	for _, update := range updates {
		switch update := update.(type) {
		case *ldapwire.AddRequest:
			add := ldap.NewAddRequest(update.DN, nil)
			for _, a := range update.Attributes {
				add.Attribute(a.Type, a.Values)
			}
			err = c.conn.Add(add)
		case *ldapwire.ModifyRequest:
			modify := ldap.NewModifyRequest(update.DN, nil)
			modify.Replace(update.Changes[0].Attribute.Type, update.Changes[0].Attribute.Values)
			err = c.conn.Modify(modify)
		}
		if err != nil && !ldap.IsErrorWithCode(err, ldap.LDAPResultEntryAlreadyExists) {
			return err
		}
	}
	return nil
}
