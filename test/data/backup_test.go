package data

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

const writers = 4

// write has each writer add numbered entries one after the other, until the
// function that it returns is called. done counts each one's acknowledged adds.
func write(t *testing.T, c core, done *[writers]atomic.Int64) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var group errgroup.Group
	for w := range writers {
		conn := c.admin(t)
		group.Go(func() error {
			for ctx.Err() == nil {
				name := fmt.Sprintf("w%d-%06d", w, done[w].Load())
				add := ldap.NewAddRequest(dnOf(name), nil)
				add.Attribute("objectClass", []string{"inetOrgPerson"})
				add.Attribute("sn", []string{name})
				add.Attribute("uid", []string{name})
				if err := conn.Add(add); err != nil {
					return err
				}
				done[w].Add(1)
			}
			return nil
		})
	}
	return func() {
		cancel()
		testenv.Must(t, group.Wait())
	}
}

func TestABackupUnderLoadRestoresIntoTheOtherStore(t *testing.T) {
	for name, other := range map[string]string{"embedded": "postgres", "postgres": "embedded"} {
		t.Run("from "+name, func(t *testing.T) {
			t.Parallel()
			from, to, file := stores[name](t), stores[other](t), filepath.Join(t.TempDir(), "udr.backup")
			config := settings(t, away(t))
			from.with(config).load(t, people+many(0, 1500))
			var done [writers]atomic.Int64
			stop := write(t, from.serve(t, config), &done)
			await := func(more int64) (before [writers]int64) {
				for w := range writers {
					want := done[w].Load() + more
					testenv.Eventually(t, "the writers go on", func() bool { return done[w].Load() >= want })
					before[w] = want
				}
				return before
			}
			acknowledged := await(10)
			from.run(t, 0, "backup", file)
			from.run(t, 0, "verify")
			await(2)
			stop()

			to.run(t, 0, "restore", file)
			to.run(t, 0, "verify")
			restored := to.export(t)

			// It is one moment: of each writer, all up to some entry and none after.
			var written []string
			for w := range writers {
				numbers := matches(fmt.Sprintf(`dn: cn=w%d-(\d+)`, w), restored)
				if last, _ := strconv.Atoi(numbers[len(numbers)-1]); last != len(numbers)-1 || int64(len(numbers)) < acknowledged[w] {
					t.Errorf("writer %d had added %d before the backup, which has %d, up to number %d", w, acknowledged[w], len(numbers), last)
				}
				for _, number := range numbers {
					written = append(written, fmt.Sprintf("w%d-%s", w, number))
				}
			}
			atThatMoment := slices.DeleteFunc(strings.SplitAfter(from.export(t), "\n\n"), func(entry string) bool {
				name := matches(`^dn: cn=(w[-\d]+)`, entry)
				return name != nil && !slices.Contains(written, name[0])
			})
			same(t, strings.Join(atThatMoment, ""), restored)

			// And it has the notifications of just those writes.
			fe := startFrontEnd(t)
			mentions(t, to.run(t, 0, "backup", "-").err, fmt.Sprintf(" %d notifications", len(written)))
			to.serve(t, settings(t, fe.url))
			notified := matches(`DN="cn=(w[-\d]+)`, strings.Join(fe.await(t, len(written)), ""))
			slices.Sort(notified)
			same(t, written, notified)
		})
	}
}

func backupOf(t *testing.T, ldif string) string {
	p := embedded(t)
	p.load(t, ldif)
	return p.run(t, 0, "backup", "-").out
}

func TestRestoreRefusesAStoreThatIsNotEmpty(t *testing.T) {
	backup := backupOf(t, people)
	onBoth(t, func(t *testing.T, p place) {
		p.load(t, people+person("1"))
		before := p.export(t)
		mentions(t, p.feed(t, backup, 1, "restore", "-").err, "not empty")
		same(t, before, p.export(t))
	})
}

func TestABadFileIsRefusedBeforeAStoreIsMade(t *testing.T) {
	p, backup := embedded(t), backupOf(t, people+many(0, 100))
	for want, content := range map[string]string{"cut off": backup[:len(backup)-1], "not a udgate backup": people, "udgate import": testenv.Gzip(t, people)} {
		mentions(t, p.run(t, 1, "restore", testenv.File(t, "udr.backup", content)).err, want)
	}
	same(t, nil, listing(t, filepath.Dir(p.data())))
}

func TestAnUnfinishedRestoreIsNotServed(t *testing.T) {
	backup := backupOf(t, people+many(0, 12000))
	cut := backup[:len(backup)-20]
	for name, begin := range map[string]func(*testing.T, place){
		"cut off": func(t *testing.T, p place) {
			mentions(t, p.feed(t, cut, 1, "restore", "-").err, "cut off", "will not be served")
		},
		"killed": func(t *testing.T, p place) {
			cmd := testenv.Udgate(t, p.with("restore", "-")...)
			input, err := cmd.StdinPipe()
			testenv.Must(t, err)
			process := testenv.Start(t, cmd)
			_, err = fmt.Fprint(input, cut) // more than a pipe holds, so most has been read
			testenv.Must(t, err)
			process.Kill()
		},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, p place) {
				begin(t, p)
				serve := []string{"udr", "--listen", "127.0.0.1:0", "--ldap-listen", "127.0.0.1:0"}
				for _, command := range [][]string{serve, {"export"}, {"backup", "-"}, {"verify"}, {"import", "-"}} {
					mentions(t, p.run(t, 1, command...).err, "did not finish")
				}
			})
		})
	}
}

func TestASeededEntryStaysDeletedAfterARestore(t *testing.T) {
	seed := "--seed=" + testenv.File(t, "seed.ldif", people+person("1")+person("2")+person("3"))
	from, to := embedded(t), postgres(t)
	admin := from.serve(t, seed).admin(t)
	for _, cn := range []string{"1", "3"} {
		testenv.Must(t, admin.Del(ldap.NewDelRequest(dnOf(cn), nil)))
	}
	to.feed(t, from.run(t, 0, "backup", "-").out, 0, "restore", "-")
	to.serve(t, seed)
	same(t, []string{"dc=udr", "ou=people", "cn=2"}, to.names(t))
}
