// Package wsdl answers a GET on a SOAP route with the WSDL or one of its schemas.
package wsdl
