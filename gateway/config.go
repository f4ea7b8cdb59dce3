package gateway

import (
	"cmp"
	"crypto/tls"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/udgate/udgate/pool"
)

// Config says how a Gateway runs. Only Pool.Upstreams is required; the zero
// value of every other field is its default. The tags name the keys of the
// "gateway" section of udgate's configuration file.
type Config struct {
	// Pool names the LDAP servers, and bounds the sessions to them.
	Pool pool.Config `yaml:"pool"`

	// BindTemplate turns a caller's plain name into a DN, as in
	// "uid={user},ou=people,dc=example". A name that is a DN stays as it is.
	BindTemplate string `yaml:"bind_template"`
	// AllowAnonymous runs a request that has no credentials with no Bind.
	AllowAnonymous bool `yaml:"allow_anonymous"`
	// AllowEmptyPassword passes on a name with no password, as the
	// unauthenticated Bind of RFC 4513 §5.1.2. Many servers take that for a
	// successful anonymous one, whatever the name.
	AllowEmptyPassword bool `yaml:"allow_empty_password"`
	// ServiceIdentity is used for a request from loopback that has no
	// credentials: that of the front end whose sidecar this is.
	ServiceIdentity Identity `yaml:"service_identity"`
	// ClientCertificates gives the identity of a request that has no other
	// credentials, by the common name of its verified client certificate.
	ClientCertificates map[string]Identity `yaml:"client_certificates"`

	// VouchFor lists the features that the operator has found to work on every
	// upstream: "proxied_authorization" and "transactions". Without that, the gateway
	// uses each only where it knows, or can test, that the server does as it says.
	VouchFor []string `yaml:"vouch_for"`

	// TrimValues cuts white space from both ends of text values.
	TrimValues bool `yaml:"trim_values"`
	// Sensitive names the attributes that cross Ud encrypted.
	Sensitive Sensitive `yaml:"sensitive"`
	// PublicURL is the gateway's address in its WSDL, such as
	// "https://udr.example/gateway". By default it is the one that the client used.
	PublicURL string `yaml:"public_url"`

	// SubscribeURL is the UDR's Subscribe endpoint. With none, Subscribe is refused.
	SubscribeURL string `yaml:"-"`
	// NotifyTargets gives the URL of each front end that Notify may be passed to.
	NotifyTargets map[string]string `yaml:"notify_targets"`
	// NotifyFrom says how the UDR is known. With nothing set, Notify is refused.
	NotifyFrom NotifyFrom `yaml:"notify_from"`
	// RelayTLS is for SubscribeURL and NotifyTargets. Nil trusts the system's roots.
	RelayTLS *tls.Config `yaml:"-"`

	Limits Limits `yaml:"limits"`

	// Logger gets failures of the gateway and its upstreams. Nil logs nothing.
	Logger *zap.Logger `yaml:"-"`
	// AccessLog gets a line for each operation, with no values: reads at the
	// debug level, and updates and refusals at info. Nil logs nothing.
	AccessLog *zap.Logger `yaml:"-"`
	// Metrics is given the gateway's collectors, if it is not nil.
	Metrics prometheus.Registerer `yaml:"-"`
}

// An Identity is the name and password of an LDAP Bind.
type Identity struct {
	Name     string `yaml:"name"`
	Password string `yaml:"password" secret:"true"`
}

// Sensitive configures the encryption of TS 29.335 §8.
type Sensitive struct {
	// KeyFile holds the keys that the front ends share.
	KeyFile string `yaml:"key_file"`
	// Attributes are encrypted on the way in. The gateway has no schema, so
	// list every name and OID that an attribute goes by.
	Attributes []string `yaml:"attributes"`
	// Readers are the bind names for which values are decrypted on the way out.
	Readers []string `yaml:"readers"`
}

// NotifyFrom lists the ways in which a caller can show that it is the UDR. Any
// one of them is enough.
type NotifyFrom struct {
	// Name and Password are HTTP Basic credentials.
	Name     string `yaml:"name"`
	Password string `yaml:"password" secret:"true"`
	// Certificates are common names of verified client certificates.
	Certificates []string `yaml:"certificates"`
	// Networks are source addresses, in CIDR form.
	Networks []string `yaml:"networks"`
}

// Limits bound what clients can ask of the gateway.
type Limits struct {
	// BodySize bounds a request's body, after decompression. Default 32 MiB.
	BodySize int `yaml:"body_size" unit:"bytes"`
	// HeldBodies bounds the request bodies in memory, with their decoded form. An
	// eighth more is reserved for callers that hold little. Default 256 MiB.
	HeldBodies int `yaml:"held_bodies" unit:"bytes"`
	// HeldReplies bounds the replies and results that have not been sent, with a
	// reserve like that of HeldBodies. Default 128 MiB.
	HeldReplies int `yaml:"held_replies" unit:"bytes"`
	// BatchOperations bounds the operations in a batch. Default 100,000.
	BatchOperations int `yaml:"batch_operations"`
	// XMLDepth bounds the nesting of elements. Default 128.
	XMLDepth int `yaml:"xml_depth"`
	// FilterDepth bounds the nesting of a filter. Default 64.
	FilterDepth int `yaml:"filter_depth"`
	// ParallelOperations bounds what one parallel batch runs at once. Default 32.
	ParallelOperations int `yaml:"parallel_operations"`
	// StreamedSearches bounds one identity's searches that go at the pace of their
	// client, each of which can hold a thread of the server. As many again are
	// reserved for other identities. Default 4.
	StreamedSearches int `yaml:"streamed_searches"`

	// PinnedSessions bounds the LDAP sessions kept between one identity's requests,
	// for session headers, paged searches and transactions. Default 100.
	PinnedSessions int `yaml:"pinned_sessions"`
	// PinIdleTimeout ends a pinned session that is not used. Default 10 minutes.
	PinIdleTimeout time.Duration `yaml:"pin_idle_timeout"`

	// IdentityRequests bounds one identity's HTTP requests at once. Default 512.
	IdentityRequests int `yaml:"identity_requests"`
	// IdentityRate bounds one identity's operations a second. Default no limit.
	IdentityRate int `yaml:"identity_rate"`

	// ReadTimeout bounds the time that a request's body takes, and apart from that
	// the time that it waits for memory. Default 1 minute.
	ReadTimeout time.Duration `yaml:"read_timeout"`
	// WriteTimeout bounds the time that a client takes to read each 64 KiB of a
	// reply. Default 30 seconds.
	WriteTimeout time.Duration `yaml:"write_timeout"`
	// RelayTimeout bounds a Subscribe or Notify that is passed on. Default 30 seconds.
	RelayTimeout time.Duration `yaml:"relay_timeout"`
}

func (l Limits) withDefaults() Limits {
	return Limits{
		BodySize:           cmp.Or(l.BodySize, 32<<20),
		HeldBodies:         cmp.Or(l.HeldBodies, max(l.BodySize, 256<<20)),
		HeldReplies:        cmp.Or(l.HeldReplies, 128<<20),
		BatchOperations:    cmp.Or(l.BatchOperations, 100_000),
		XMLDepth:           cmp.Or(l.XMLDepth, 128),
		FilterDepth:        cmp.Or(l.FilterDepth, 64),
		ParallelOperations: cmp.Or(l.ParallelOperations, 32),
		StreamedSearches:   cmp.Or(l.StreamedSearches, 4),
		PinnedSessions:     cmp.Or(l.PinnedSessions, 100),
		PinIdleTimeout:     cmp.Or(l.PinIdleTimeout, 10*time.Minute),
		IdentityRequests:   cmp.Or(l.IdentityRequests, 512),
		IdentityRate:       l.IdentityRate,
		ReadTimeout:        cmp.Or(l.ReadTimeout, time.Minute),
		WriteTimeout:       cmp.Or(l.WriteTimeout, 30*time.Second),
		RelayTimeout:       cmp.Or(l.RelayTimeout, 30*time.Second),
	}
}
