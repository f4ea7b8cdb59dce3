// Package soap reads and writes SOAP 1.1 and 1.2 envelopes, with the header
// blocks that all of Ud shares: the correlation header and the WS-Security
// UsernameToken (TS 29.335 §5.5, §6.6). What is in the Body is the caller's.
package soap
