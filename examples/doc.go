// Package examples has no Go code of its own. Its folders hold SOAP clients in
// Python, Java, PHP, C# and C++, generated from the gateway's WSDL, and its tests
// run them.
package examples
