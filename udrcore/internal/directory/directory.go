package directory

import (
	"time"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// Config is what a directory is made of. Every limit must be set.
type Config struct {
	Store  store.Store
	Schema *schema.Schema
	Suffix schema.DN

	Indexes []index.Definition
	// SubscriberClasses make an entry the root of a subscriber, as do any others
	// that the store has recorded.
	SubscriberClasses []*schema.ObjectClass
	// Sealed are the attributes that take only encrypted values.
	Sealed []*schema.AttributeType
	// Supported lists the server's controls and extensions, for the root DSE.
	Supported []ldapwire.Attribute
	// UpdateThroughAliases lets an update or a Compare name an entry below an alias.
	UpdateThroughAliases bool

	// HistoryKeep is how long this core wants changes kept, or 0. With HistoryAtLeast, a
	// store that keeps them for longer goes on doing so.
	HistoryKeep    time.Duration
	HistoryAtLeast bool

	// MaxEntrySize is in bytes of names and values.
	MaxEntrySize int
	// MaxSortEntries bounds the entries that one search may sort.
	MaxSortEntries int
	// MaxSubtreeEntries bounds the entries that one commit may change because
	// they lie below an entry that it names.
	MaxSubtreeEntries int
}

// Directory runs operations. It is safe for concurrent use.
type Directory struct {
	Config
	// Publish, unless it is nil, is given the changes of each update or transaction
	// inside its commit. It is set before the directory serves.
	Publish func(w store.Writer, stored *model.Model, author *frontend.Identity, changes []subscription.Change) error

	// identity is that of the store, once [Directory.Reconcile] has found it.
	identity           string
	catalogs           *index.Catalogs
	rootDSE, subschema *store.Entry
}

// New returns a directory. Call [Directory.Reconcile] before it serves.
func New(config Config) *Directory {
	d := &Directory{Config: config, catalogs: &index.Catalogs{Schema: config.Schema}}
	d.rootDSE, d.subschema = d.newRootDSE(), d.newSubschema()
	return d
}

// Model returns the schema that r has recorded.
func (d *Directory) Model(r store.Reader) (*model.Model, error) {
	catalog, err := d.catalogs.Read(r)
	if err != nil {
		return nil, err
	}
	return catalog.Model, nil
}

// typeOf returns the type of a stored attribute, or nil if the schema has lost it.
func (d *Directory) typeOf(a ldapwire.Attribute) *schema.AttributeType {
	description, _ := d.Schema.Describe(a.Type)
	return description.Type
}

func attribute(name string, values ...string) ldapwire.Attribute {
	return ldapwire.Attribute{Type: name, Values: values}
}
