// Package message reads a SOAP request whole, and decodes all of it, before
// anything runs. So a request that is malformed or cut off changes nothing.
package message
