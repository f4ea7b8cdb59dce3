// Package frontend knows who may use the UDR (TS 29.335 clause 5.2). It turns
// the name and password of a Bind into an [Identity]: a front end or a cluster,
// with its application type and that type's view.
//
// A [Roster] never changes. To change front ends or access rules, make another
// and give it to the [Gate].
package frontend
