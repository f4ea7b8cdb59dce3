// Package annexa reads and writes the Subscribe and Notify messages of
// TS 29.335 Annex A. Its readers validate as they go, and its tests hold them to
// xmllint's verdicts on the schemas.
package annexa
