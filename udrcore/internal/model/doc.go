// Package model is the schema as a store records it: every definition that its
// data was written under, whichever core brought it.
//
// A core checks clients' requests by its own schema, but works out index terms,
// subscribers and topics by the store's. So a core whose schema is older, or was
// left out of its start, keeps the derived data right for what it does not know.
package model
