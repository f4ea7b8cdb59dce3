package pool_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/pool"
)

// BenchmarkQuery reads one entry of slapd from 32 callers: through go-ldap with
// a connection each, and then through the pool.
func BenchmarkQuery(b *testing.B) {
	slapd := testenv.StartSlapd(b, testenv.SlapdOptions{})
	var baseline time.Duration
	callers := func(b *testing.B, caller func(*testing.PB)) (each time.Duration) {
		b.ReportAllocs()
		b.SetParallelism(max(1, 32/runtime.GOMAXPROCS(0)))
		b.RunParallel(caller)
		return b.Elapsed() / time.Duration(b.N)
	}

	b.Run("go-ldap", func(b *testing.B) {
		request := &ldap.SearchRequest{BaseDN: testenv.Suffix, Filter: "(objectClass=*)"}
		baseline = callers(b, func(pb *testing.PB) {
			conn, err := ldap.DialURL(slapd.URL)
			if err == nil {
				defer conn.Close()
				err = conn.Bind(admin.Name, admin.Password)
			}
			for pb.Next() {
				if err == nil {
					_, err = conn.Search(request)
				}
			}
			if err != nil {
				b.Error(err)
			}
		})
	})

	b.Run("pool", func(b *testing.B) {
		p := open(b, pool.Config{}, slapd.URL)
		each := callers(b, func(pb *testing.PB) {
			entries := 0
			r := counting(query, &entries)
			for want := 1; pb.Next(); want++ {
				if _, err := p.Do(b.Context(), admin, r); err != nil || entries != want {
					b.Errorf("%d entries from %d queries: %v", entries, want, err)
				}
			}
		})
		b.ReportMetric(float64(baseline)/float64(each), "x-go-ldap")
		b.ReportMetric(float64(p.Stats().Sessions), "sessions")
	})
}
