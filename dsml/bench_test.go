package dsml_test

import (
	"bytes"
	"encoding/xml"
	"testing"

	"github.com/udgate/udgate/dsml"
)

// BenchmarkDecode sets the whole of Decode beside the least that encoding/xml
// does for the same request: cutting it into tokens.
func BenchmarkDecode(b *testing.B) {
	query := []byte(`<batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core"><searchRequest requestID="1"` +
		` dn="imsi=001010000000001,ou=subscribers,dc=udr" scope="baseObject" derefAliases="neverDerefAliases">` +
		`<filter><present name="objectClass"/></filter></searchRequest></batchRequest>`)
	b.Run("dsml", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if _, err := dsml.Decode(query, dsml.Options{}); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("encoding-xml-tokens", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			for d := xml.NewDecoder(bytes.NewReader(query)); ; {
				if _, err := d.RawToken(); err != nil {
					break
				}
			}
		}
	})
}
