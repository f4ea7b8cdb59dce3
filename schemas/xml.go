package schemas

import (
	"embed"
	"io/fs"
)

//go:embed xml
var xmlFolder embed.FS

// XML holds the schemas of the SOAP bodies: dsml.xsd for DSML v2, and
// subscription.xsd and notification.xsd for TS 29.335 Annex A.
var XML, _ = fs.Sub(xmlFolder, "xml") // fails only for a malformed name
