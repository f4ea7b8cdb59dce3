// Package notifytemplate writes a Notify in the shape that a front end takes: that of
// TS 29.335 Annex A, or that of a template.
//
// A template is Go's text/template, changed after parsing so that all it prints is
// escaped and marked (parse.go). The output is then read as XML, and a mark anywhere
// but in an element's text or an attribute's value is an error (place.go). So only
// the template's own text can be markup, whatever its author writes.
package notifytemplate
