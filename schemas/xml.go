package schemas

import (
	"embed"
	"io/fs"
)

//go:embed xml
var xmlFolder embed.FS

// XML holds the descriptions of the SOAP messages:
//
//   - ud.wsdl, for what a front end calls, and notify.wsdl, for what it serves;
//   - dsml.xsd, for DSML v2;
//   - subscription.xsd and notification.xsd, for TS 29.335 Annex A;
//   - correlation.xsd and atomic.xsd, for the header blocks.
var XML, _ = fs.Sub(xmlFolder, "xml") // fails only for a malformed name
