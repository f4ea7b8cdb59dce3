package udrcore

import (
	"crypto/tls"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
)

// Config describes a core. The zero value of each field means its default. The
// YAML names are the keys of the configuration file's "udr" section, and those
// that the errors of [Open] use.
type Config struct {
	// Data is the folder of the store and of the administrator's password. The
	// default is "udgate-data".
	Data string `yaml:"-"`
	// Store is the postgres:// URL of a database that any number of cores share.
	// The default is the embedded store in Data.
	Store string `yaml:"-"`
	// Suffix is the DN at the top of the directory. The default is "dc=udr".
	Suffix string `yaml:"-"`
	// SchemaFiles extend the built-in schema, in OpenLDAP's .schema or LDIF form.
	// A folder stands for the files in it.
	SchemaFiles []string `yaml:"-"`
	// SeedFiles hold entries in LDIF that are added at start. Each is offered to a
	// store once, so a restart neither changes an entry nor brings one back.
	SeedFiles []string `yaml:"-"`
	// Demo adds the example subscriber model, its indexes and a few subscribers.
	Demo bool `yaml:"-"`
	// Prune makes [Open] drop what the store has and this configuration lacks:
	// indexes, unique rules, subscriber classes, configured subscriptions, the history and unused
	// definitions. What another running core has is kept. By default all is kept.
	Prune bool `yaml:"-"`
	// AdminPassword is that of the front end "admin". If it is empty, one is made
	// at first start and kept in [Core.AdminPasswordFile].
	AdminPassword string `yaml:"-"`
	// Sensitive is what the gateways in front of this core encrypt. Only [Import] and
	// [Verify] use it: a running core holds no key.
	Sensitive Sensitive `yaml:"-"`
	// TLS enables StartTLS.
	TLS *tls.Config `yaml:"-"`
	// NotifyTLS is for a NotifyURL with https. The default trusts the system's
	// authorities.
	NotifyTLS *tls.Config `yaml:"-"`
	// Logger is told of faults and refused binds, and never of a value or a
	// password. The default discards all.
	Logger *zap.Logger `yaml:"-"`
	// AccessLog gets a line for each operation, with no values: reads at the
	// debug level, and updates and refusals at info. The default discards all.
	AccessLog *zap.Logger `yaml:"-"`
	// Metrics is given the core's collectors, if it is not nil.
	Metrics prometheus.Registerer `yaml:"-"`

	// Applications has the application types by name.
	Applications map[string]Application `yaml:"applications"`
	// FrontEnds are all who may bind, besides "admin".
	FrontEnds []FrontEnd `yaml:"front_ends"`
	// AdminNotifyURL is the NotifyURL of "admin".
	AdminNotifyURL string `yaml:"admin_notify_url"`
	// Subscriptions hold without a Subscribe, and never expire.
	Subscriptions []Subscription `yaml:"subscriptions"`
	// Notifications tunes Notify.
	Notifications Notifications `yaml:"notifications"`
	// History is the record of changes, from which LDAP synchronisation works too.
	History History `yaml:"history"`

	// Indexes lists for an attribute any of "equality", "prefix" and "presence".
	// Open builds an index that the store lacks.
	Indexes map[string][]string `yaml:"indexes"`
	// UniqueAttributes are those of which no two entries may share a value,
	// aliases apart. Each is indexed for equality.
	UniqueAttributes []string `yaml:"unique_attributes"`
	// SubscriberClasses are the object classes that make an entry the root of a
	// subscriber. A transaction may change only one subscriber.
	SubscriberClasses []string `yaml:"subscriber_classes"`
	// EncryptedAttributes refuse any value that is not in udgate's encrypted form.
	EncryptedAttributes []string `yaml:"encrypted_attributes"`
	// UpdateThroughAliases lets an update or a Compare name an entry below an alias,
	// as the base of a search may. By default they follow no alias.
	UpdateThroughAliases bool `yaml:"update_through_aliases"`

	// CacheSize is the embedded store's memory for data read from disk, in bytes.
	// The default is 256 MiB.
	CacheSize int64 `yaml:"cache_size" unit:"bytes"`
	// Limits bound what clients may ask.
	Limits Limits `yaml:"limits"`
}

// Application is an application type, such as HSS: what its front ends may do.
type Application struct {
	// Access rules add to one another. What none allows is denied.
	Access []AccessRule `yaml:"access"`
}

// AccessRule allows operations on a part of the directory.
type AccessRule struct {
	// Subtree is the DN of the top entry that the rule covers. It is required.
	Subtree string `yaml:"subtree"`
	// Allow lists any of "read", "add", "modify", "delete" and "subscribe".
	Allow []string `yaml:"allow"`
	// Attributes limits the rule to these and their subtypes. The default is all.
	Attributes []string `yaml:"attributes"`
	// ExceptAttributes leaves these and their subtypes out of the rule.
	ExceptAttributes []string `yaml:"except_attributes"`
	// Filter limits the rule to the entries that it matches (RFC 4515). An entry
	// borrows its subscriber's attributes, so (imsi=00101*) covers profiles too.
	Filter string `yaml:"filter"`
}

// FrontEnd is a client of the UDR. It needs a Password or a PasswordHash, unless
// it is Unauthenticated.
type FrontEnd struct {
	// ID is the name that it binds with, bare or as cn=ID,SUFFIX.
	ID string `yaml:"id"`
	// Application is a key of [Config.Applications].
	Application string `yaml:"application"`
	// Cluster is a name that it shares with others, and may bind with too.
	Cluster string `yaml:"cluster"`
	// BindDN is one more name that it may bind with.
	BindDN string `yaml:"bind_dn"`
	// Password is its password in the clear.
	Password string `yaml:"password" secret:"true"`
	// PasswordHash is an Argon2id hash of its password, in the PHC string format.
	PasswordHash string `yaml:"password_hash" secret:"true"`
	// Unauthenticated lets it bind with no password. That needs Networks.
	Unauthenticated bool `yaml:"unauthenticated"`
	// Networks, such as "192.0.2.0/24", are the only ones that it may bind from.
	// The default is any.
	Networks []string `yaml:"networks"`
	// ProxyFor lists the front ends that it may act for (RFC 4370). "*" stands for
	// all but "admin".
	ProxyFor []string `yaml:"proxy_for"`
	// NotifyURL is where it is sent Notify. A name and password in it go as HTTP Basic.
	NotifyURL string `yaml:"notify_url"`
	// NotifySOAP is the SOAP version of its Notify: "1.1" or "1.2". The default is
	// that of NotifyTemplate, or else "1.2".
	NotifySOAP string `yaml:"notify_soap"`
	// NotifyTemplate gives its Notify another shape than that of Annex A. It is
	// "ericsson", "huawei", "nokia" or the path of a file.
	NotifyTemplate string `yaml:"notify_template"`
	// NotifyAction is the SOAPAction of its Notify. The default is that of a shipped
	// template, or else none.
	NotifyAction string `yaml:"notify_action"`
	// NotifyOn limits the modifies that it is notified of to those of these attributes
	// and their subtypes. The default is all. Adds and deletes are not limited.
	NotifyOn []string `yaml:"notify_on"`
	// NotifyContext are attributes that its Notify carries although they did not
	// change, from whichever entries of the subscriber have them.
	NotifyContext []string `yaml:"notify_context"`
	// SkipOwnChanges spares its cluster, or itself if it has none, the
	// notifications of the changes that it makes.
	SkipOwnChanges bool `yaml:"skip_own_changes"`
}

// Limits bound what clients may ask. A refusal names the limit.
type Limits struct {
	// MaxConnections bounds LDAP connections. An eighth more is reserved for front
	// ends that have few, and another for connections that are not bound yet. The
	// default is 10,000.
	MaxConnections int `yaml:"max_connections"`
	// MaxMessageSize bounds a request, and the updates of a transaction together,
	// in bytes. The default is 16 MiB.
	MaxMessageSize int `yaml:"max_message_size" unit:"bytes"`
	// MaxMessageSizeBeforeBind bounds a request of a session that is not bound.
	// The default is 256 KiB.
	MaxMessageSizeBeforeBind int `yaml:"max_message_size_before_bind" unit:"bytes"`
	// MaxEntrySize bounds the names and values of an entry together, in bytes.
	// The default is 12 MiB, which leaves room to send it in one message.
	MaxEntrySize int `yaml:"max_entry_size" unit:"bytes"`
	// MaxFilterDepth bounds the nesting of a filter. The default is 64.
	MaxFilterDepth int `yaml:"max_filter_depth"`
	// MaxSortEntries bounds a server-side sort. The default is 100,000.
	MaxSortEntries int `yaml:"max_sort_entries"`
	// MaxSubtreeEntries bounds the entries below one that is renamed, moved or
	// deleted with its subtree. The default is 10,000.
	MaxSubtreeEntries int `yaml:"max_subtree_entries"`
	// MaxSubscriptions bounds the subscriptions in the store. An eighth more is
	// reserved for front ends that have few. The default is 100 million.
	MaxSubscriptions int `yaml:"max_subscriptions"`
	// MaxTransactions bounds the open transactions of all sessions together. An
	// eighth more is reserved for front ends that have few. The default is 1,000.
	MaxTransactions int `yaml:"max_transactions"`
	// MaxTransactionUpdates bounds the updates of one. The default is 1,000.
	MaxTransactionUpdates int `yaml:"max_transaction_updates"`
	// TransactionTimeout is the time from the start of a transaction until it is
	// aborted. The default is 30 seconds.
	TransactionTimeout time.Duration `yaml:"transaction_timeout"`
	// IdleTimeout ends a session that has had nothing to do for so long. The
	// default is an hour. A session that is not bound gets a minute at most.
	IdleTimeout time.Duration `yaml:"idle_timeout"`
	// WriteTimeout ends a session whose client has read nothing of a response for
	// so long. The default is a minute.
	WriteTimeout time.Duration `yaml:"write_timeout"`
}
