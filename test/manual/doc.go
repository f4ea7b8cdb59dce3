// Package manual holds the README and the pages of the manual to the product: it
// runs their examples, and checks their links and the names that they give.
package manual
