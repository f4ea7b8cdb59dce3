package schemas

import _ "embed" // for the files below

// SubscriberSchema is the example subscriber model, in OpenLDAP's .schema form.
//
//go:embed ldap/subscriber.schema
var SubscriberSchema string

// DemoData is five subscribers of the test network 001-01 as LDIF, parents
// first. It needs [SubscriberSchema] and an existing entry dc=udr.
//
//go:embed ldap/demo.ldif
var DemoData string
