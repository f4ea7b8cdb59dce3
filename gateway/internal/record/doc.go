// Package record counts each request and operation in the metrics, and writes its
// line in the access log.
package record
