package settings

import (
	"crypto/sha256"
	"fmt"
	"os"
)

// Fingerprints stand for the contents of the files that are read only at a start,
// by the key that names them.
type Fingerprints map[string]string

// Fingerprints reads those files.
func (s *Settings) Fingerprints() Fingerprints {
	return Fingerprints{"schema": fingerprint(s.Schema...), "seed": fingerprint(s.Seed...), "client_tls.ca_file": fingerprint(s.ClientTLS.CAFile)}
}

// fingerprint goes by the size and time of a file that is too large to read for this.
func fingerprint(paths ...string) string {
	const largest = 16 << 20
	sum := sha256.New()
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case err != nil || !info.Mode().IsRegular(): // a pipe must be left to whoever needs its contents
		case info.Size() > largest:
			fmt.Fprint(sum, info.Size(), info.ModTime())
		default:
			content, _ := os.ReadFile(path) // one that cannot be read has changed too
			fmt.Fprintf(sum, "%d:%s", len(content), content)
		}
	}
	return string(sum.Sum(nil))
}
