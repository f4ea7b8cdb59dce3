package udrcore

import (
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// BeforeCommit has pause called when an update has done its reading, and is yet to commit.
func (c *Core) BeforeCommit(pause func()) {
	publish := c.ldap.Directory.Publish
	c.ldap.Directory.Publish = func(w store.Writer, stored *model.Model, author *frontend.Identity, changes []subscription.Change) error {
		defer pause()
		return publish(w, stored, author, changes)
	}
}
