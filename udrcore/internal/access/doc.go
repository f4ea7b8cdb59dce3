// Package access decides what an application type may do: its data view, in
// the words of TS 29.335 clause 7.1.
//
// A [View] is a list of rules. Each grants rights on the entries of a subtree
// that pass a filter, for some of their attributes. Rules only add to one
// another, and what none grants is denied.
package access
