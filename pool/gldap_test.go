package pool_test

import (
	"context"
	"errors"
	"testing"

	"github.com/jimlambrt/gldap"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// startGldap starts a server that shares no code with the pool. It accepts hss,
// answers a base search with that entry, and never ends a wider one.
func startGldap(t *testing.T) (url string) {
	server, err := gldap.NewServer()
	equal(t, "error", err, nil)
	mux, err := gldap.NewMux()
	equal(t, "error", err, nil)
	equal(t, "error", errors.Join(
		mux.Bind(func(w *gldap.ResponseWriter, r *gldap.Request) {
			code := gldap.ResultInvalidCredentials
			if m, err := r.GetSimpleBindMessage(); err == nil && m.UserName == hss.Name && string(m.Password) == hss.Password {
				code = gldap.ResultSuccess
			}
			_ = w.Write(r.NewBindResponse(gldap.WithResponseCode(code)))
		}),
		mux.Search(func(w *gldap.ResponseWriter, r *gldap.Request) {
			m, _ := r.GetSearchMessage()
			_ = w.Write(r.NewSearchResponseEntry(m.BaseDN))
			if m.Scope == gldap.BaseObject {
				_ = w.Write(r.NewSearchDoneResponse(gldap.WithResponseCode(gldap.ResultSuccess)))
			}
		}),
		server.Router(mux),
	), nil)

	addr, stopped := testenv.FreeAddr(t), make(chan error, 1)
	go func() { stopped <- server.Run(addr) }()
	testenv.Eventually(t, "gldap listens", server.Ready)
	t.Cleanup(func() { equal(t, "error", errors.Join(server.Stop(), <-stopped), nil) })
	return "ldap://" + addr
}

func TestGldapAsUpstream(t *testing.T) {
	p := open(t, pool.Config{}, startGldap(t))
	ready(t, p, true)
	do(t, p, guess(0), query).fails(t, pool.BindRefused, false, "invalidCredentials")
	entries := 0
	do(t, p, hss, counting(query, &entries)).succeeds(t)
	equal(t, "entries", entries, 1)

	// gldap closes the connection on Abandon and on Compare.
	ctx, cancel := context.WithCancel(t.Context())
	r := scan
	r.Each = func(ldapwire.Message) error { cancel(); return nil }
	got(p.Do(ctx, hss, r)).fails(t, pool.Canceled, true)
	do(t, p, hss, query).succeeds(t)
	do(t, p, hss, pool.Request{Op: &ldapwire.CompareRequest{DN: hss.Name}}).fails(t, pool.Lost, true)
	do(t, p, hss, query).succeeds(t)
}
