package replica

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// There are few names, so that each is often given up and taken by another entry.
const names = 14

// A writer makes random changes as the administrator. Many are refused, which does no harm.
type writer struct {
	*rand.Rand
	conn *ldap.Conn
	made int
}

// write has a writer for each core make so many changes, while beside runs.
func (s *site) write(random *rand.Rand, changes int, beside func()) {
	var writing sync.WaitGroup
	for _, c := range s.cores {
		w := &writer{Rand: rand.New(rand.NewPCG(random.Uint64(), 0))}
		writing.Go(func() {
			for w.made < changes/len(s.cores) && s.t.Context().Err() == nil {
				w.session(c.ldap, changes/len(s.cores))
			}
		})
	}
	if beside != nil {
		beside()
	}
	writing.Wait()
}

func (w *writer) session(addr string, changes int) {
	conn, err := bound(addr, "admin", testenv.AdminPassword)
	if err != nil {
		return
	}
	defer conn.Close()
	for w.conn = conn; w.made < changes && !conn.IsClosing(); {
		if w.change() == nil {
			w.made++
		}
	}
}

func (w *writer) root() string {
	return fmt.Sprintf("imsi=0010100000000%02d,ou=subscribers,dc=udr", w.IntN(names))
}

func (w *writer) alias() string {
	return fmt.Sprintf("msisdn=155501000%02d,ou=identities,dc=udr", w.IntN(names))
}

func (w *writer) profile(root string) string { return fmt.Sprintf("profile=p%d,%s", w.IntN(3), root) }

func (w *writer) status() string { return []string{"active", "active", "barred"}[w.IntN(3)] }

func (w *writer) change() error {
	root := w.root()
	switch w.IntN(16) {
	case 0, 1:
		return w.add(root, "objectClass: udrSubscriber", "subscriberStatus: "+w.status())
	case 2, 3:
		return w.add(w.profile(root), "objectClass: udrAuthData", "sqn: 1", "authKey: k")
	case 4:
		return w.add(w.alias(), "objectClass: alias", "objectClass: udrIdentity", "aliasedObjectName: "+root)
	case 5:
		return w.replace(w.alias(), "aliasedObjectName", root)
	case 6, 7:
		return w.replace(root, "subscriberStatus", w.status())
	case 8:
		return w.replace(w.profile(root), "sqn", strconv.Itoa(w.IntN(1000)))
	case 9:
		return w.replace(w.profile(root), "description", strconv.Itoa(w.IntN(3)))
	case 10, 11:
		return w.rename(root, w.root())
	case 12:
		return w.rename(w.profile(root), w.profile(w.root()))
	case 13:
		return w.rename(w.alias(), w.alias())
	case 14:
		return w.conn.Del(ldap.NewDelRequest([]string{root, w.profile(root), w.alias()}[w.IntN(3)], []ldap.Control{ldap.NewControlSubtreeDelete()}))
	}
	return w.erase(root)
}

func (w *writer) add(dn string, attributes ...string) error {
	values := map[string][]string{}
	for _, line := range attributes {
		name, value, _ := strings.Cut(line, ": ")
		values[name] = append(values[name], value)
	}
	request := ldap.NewAddRequest(dn, nil)
	for name, values := range values {
		request.Attribute(name, values)
	}
	return w.conn.Add(request)
}

func (w *writer) replace(dn, name, value string) error {
	request := ldap.NewModifyRequest(dn, nil)
	request.Replace(name, []string{value})
	return w.conn.Modify(request)
}

func (w *writer) rename(from, to string) error {
	rdn, parent, _ := strings.Cut(to, ",")
	return w.conn.ModifyDN(ldap.NewModifyDNRequest(from, rdn, true, parent))
}

// erase takes the history of a subscriber, which it sometimes deletes first.
func (w *writer) erase(root string) error {
	found, err := w.conn.Search(&ldap.SearchRequest{BaseDN: root, Filter: "(objectClass=*)", Attributes: []string{"entryUUID"}})
	if err == nil && w.IntN(3) == 0 {
		err = w.conn.Del(ldap.NewDelRequest(root, []ldap.Control{ldap.NewControlSubtreeDelete()}))
	}
	if err != nil {
		return err
	}
	value := ber.NewString(ber.ClassContext, ber.TypePrimitive, 1, found.Entries[0].GetAttributeValue("entryUUID"), "")
	_, err = w.conn.Extended(ldap.NewExtendedRequest(ldapext.OIDEraseHistory, value))
	return err
}
