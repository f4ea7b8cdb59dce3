// Package bench is the load generator behind "udgate bench" and "make bench". It
// drives SOAP or LDAP from many connections, and checks every response.
package bench
