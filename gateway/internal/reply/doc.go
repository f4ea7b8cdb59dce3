// Package reply writes the HTTP response to a SOAP request. It holds the body
// back until the status is known, within its caller's share, and streams it from then on.
package reply
