// Package schema knows what may be stored in the directory and when two
// values are the same: attribute types and object classes (RFC 4512), syntaxes
// and matching rules (RFC 4517, 4518), and distinguished names (RFC 4514).
// Where the RFCs leave a choice, it answers as OpenLDAP's slapd does.
//
// [Load] makes a [Schema], which never changes and is safe for concurrent use.
// A request meets it in four places:
//
//   - [Schema.ParseDN] turns a name into a [DN], whose key addresses the store.
//   - [Schema.Describe] turns "CN;lang-en" into a [Description].
//   - [AttributeType.Equal] and its siblings turn a filter item into an [Assertion].
//   - [Schema.PrepareEntry] and [Schema.CheckEntry] decide whether an entry may be stored.
//
// Equality is always "normalise, then compare bytes". Normal forms and DN keys
// are written to disk, so they are a stored format and must never change.
//
// A refusal is an [*Error] with the result code to send. No error quotes a
// value, because a value may be a subscriber's key.
package schema
