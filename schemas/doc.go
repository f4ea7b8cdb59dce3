// Package schemas embeds the files that describe udgate's messages and data:
// the XML schemas and WSDL of the Ud interface, and the example subscriber
// model with its demo data. It holds no logic.
package schemas
