package node

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

const demoRequest = `<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body>
  <searchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core" dn="imsi=001010000000001,ou=subscribers,dc=udr"
                 scope="baseObject" derefAliases="neverDerefAliases">
    <filter><present name="objectClass"/></filter>
  </searchRequest>
</Body></Envelope>`

// printDemo shows a first request. It names where the password is, and never
// holds the password itself.
func (n *node) printDemo(out io.Writer) {
	password := "$UDGATE_ADMIN_PASSWORD"
	if file := n.core.AdminPasswordFile(); file != "" {
		password = "$(cat " + shellQuote(absolute(file)) + ")"
	}
	command := fmt.Sprintf(`ldapsearch -x -H ldap://%s -D admin -w "%s" -b ou=subscribers,dc=udr imsi=001010000000001`, localAddr(n.ldap), password)
	if n.gateway != nil {
		command = fmt.Sprintf(`curl -u "admin:%s" -H 'Content-Type: application/soap+xml' %s/ud -d '%s'`, password, n.url(n.soap), demoRequest)
	}
	fmt.Fprintf(out, "\nudgate is running with demo data. This returns a subscriber:\n\n%s\n\n", command)
	fmt.Fprintf(out, "This prints each change as it is notified:\n\n%s\n\n", n.watchCommandLine())
}

// watchCommandLine has only the flags that this node needs, for use in this folder.
func (n *node) watchCommandLine() string {
	command, defaults := "udgate watch", settings.Default()
	if url := n.url(n.soap); url != "http://"+defaults.Listen {
		command += " --url " + url + "/ud"
	}
	if file := n.core.AdminPasswordFile(); file != "" && n.settings.Data != defaults.Data {
		command += " --password-file " + shellQuote(absolute(file))
	}
	return command
}

func shellQuote(word string) string {
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// absolute lets the command run from any folder.
func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}
