package bench

import (
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/udgate/udgate/ldapwire"
)

const homeDomain = "ims.mnc001.mcc001.3gppnetwork.org"

// How many attributes the example's root entry and EPS profile have.
const rootAttributes, epsAttributes = 5, 9

func (p Population) aliasBase() string { return "ou=bench-ids," + p.Suffix }

// uplink tells one subscriber's EPS profile from the others.
func uplink(i int) string { return strconv.Itoa(50_000_000 + i) }

// exampleSubscriber is like the demo's first, with an ICCID and random keys.
func (p Population) exampleSubscriber(i int) []*ldapwire.AddRequest {
	random := rand.New(rand.NewPCG(uint64(i), 29335))
	key := func() string { return fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64()) }
	root, imsi, msisdn := p.Root(i), p.imsi(i), p.msisdn(i)
	impu := "sip:" + msisdn + "@" + homeDomain
	alias := func(name, value string) *ldapwire.AddRequest {
		return entry(name+"="+value+","+p.aliasBase(), "objectClass", "alias", "objectClass", "udrIdentity", name, value, "aliasedObjectName", root)
	}
	return []*ldapwire.AddRequest{
		entry(root, "objectClass", "udrSubscriber", "imsi", imsi, "msisdn", msisdn, "iccid", "898821100"+imsi[5:], "subscriberStatus", "active"),
		entry("profile=auth,"+root, "objectClass", "udrAuthData", "profile", "auth", "authKey", key(), "authOpc", key(),
			"authAlgorithm", "milenage", "amf", "8000", "sqn", strconv.Itoa(32*random.IntN(10_000))),
		entry("profile=eps,"+root, "objectClass", "udrEpsProfile", "profile", "eps", "apn", "internet", "apn", "ims", "defaultApn", "internet",
			"ambrUplink", uplink(i), "ambrDownlink", "150000000", "qci", "9", "roamingAllowed", "TRUE", "mmeHost", "mme1.epc.mnc001.mcc001.3gppnetwork.org"),
		entry("profile=cs,"+root, "objectClass", "udrCsProfile", "profile", "cs", "teleservice", "TS11", "teleservice", "TS21", "teleservice", "TS22",
			"vlrNumber", "15550109001", "mscNumber", "15550109002"),
		entry("profile=ims,"+root, "objectClass", "udrImsProfile", "profile", "ims", "impi", imsi+"@"+homeDomain, "impu", impu, "impu", "tel:+"+msisdn,
			"sharedIfcSet", "1", "registrationState", "registered", "scscfName", "sip:scscf1."+homeDomain),
		alias("msisdn", msisdn),
		alias("impu", impu),
	}
}
