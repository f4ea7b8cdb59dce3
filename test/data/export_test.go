package data

import (
	"crypto/sha256"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestAnExportImportsAgainWithNothingLost(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		from := embedded(t)
		from.serve(t, "--demo").stop(t)
		from.with("--demo").load(t, people+person(`a\2Cb \2B 名`, "description:: IGxlYWRpbmcKYW5kIG1vcmUg", "jpegPhoto:: AP8A", "title;lang-fi: x"))
		file := filepath.Join(t.TempDir(), "all.ldif.gz")
		from.run(t, 0, "export", file)
		same(t, "\x1f\x8b", read(t, file)[:2])
		info, err := os.Stat(file)
		testenv.Must(t, err)
		same(t, 0o600, info.Mode())

		p.run(t, 0, "import", file, "--demo")
		same(t, from.export(t), p.export(t))
		p.run(t, 0, "verify", "--demo")
	})
}

func TestAFailedCommandLeavesTheOldFileAndCreatesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		old := testenv.File(t, "old", "yesterday's")
		for _, command := range [][]string{{"export", old}, {"backup", old}, {"verify"}} {
			mentions(t, p.run(t, 1, command...).err, "there is no store")
		}
		same(t, "yesterday's", read(t, old))
		same(t, []string{"old"}, listing(t, filepath.Dir(old)))
		same(t, nil, listing(t, filepath.Dir(p.data())))
		if url := p[len(p)-1]; strings.HasPrefix(url, "postgres:") {
			conn, err := pgx.Connect(t.Context(), url)
			testenv.Must(t, err)
			defer conn.Close(t.Context())
			var tables int
			testenv.Must(t, conn.QueryRow(t.Context(), `SELECT count(*) FROM pg_tables WHERE tableowner = current_user`).Scan(&tables))
			same(t, 0, tables)
		}
	})
}

func TestAFullDiskIsAnError(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	p := embedded(t)
	p.load(t, people)
	for _, command := range []string{"export", "backup"} {
		full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
		testenv.Must(t, err)
		cmd := testenv.Udgate(t, p.with(command, "-")...)
		var report strings.Builder
		cmd.Stdout, cmd.Stderr = full, &report
		mentions(t, cmd.Run().Error()+report.String(), "exit status 1", "no space left")
		testenv.Must(t, full.Close())
	}
}

func TestReadingChangesNoFileOfAStoppedStore(t *testing.T) {
	p := embedded(t)
	p.serve(t, "--demo").Kill() // which leaves a log to replay, and a socket that nobody is at
	before := fingerprints(t, p.data())
	mentions(t, p.export(t), "imsi=001010000000005")
	p.run(t, 0, "backup", "-")
	p.run(t, 0, "verify", "--demo")
	mentions(t, p.run(t, 0, "verify").err, "checked 38 entries") // by the schema that the store has recorded
	same(t, before, fingerprints(t, p.data()))
}

func fingerprints(t *testing.T, folder string) map[string][sha256.Size]byte {
	sums := map[string][sha256.Size]byte{}
	testenv.Must(t, filepath.WalkDir(folder, func(path string, file fs.DirEntry, err error) error {
		if err == nil && file.Type().IsRegular() {
			sums[path] = sha256.Sum256([]byte(read(t, path)))
		}
		return err
	}))
	return sums
}

func TestARunningCoreIsReadWithoutItsSettings(t *testing.T) {
	p := place{"--data", filepath.Join(t.TempDir(), strings.Repeat("long", 50))} // beyond a socket's address
	c := p.serve(t, "--demo")
	info, err := os.Stat(filepath.Join(p.data(), "control"))
	testenv.Must(t, err)
	same(t, 0o700, info.Mode().Perm())
	exported, backup := p.export(t), p.run(t, 0, "backup", "-").out
	mentions(t, p.run(t, 0, "verify").err, "checked ")
	mentions(t, p.feed(t, backup, 1, "restore", "-").err, "a core is running")

	c.stop(t)
	same(t, []string{"store"}, listing(t, p.data()))
	same(t, exported, p.export(t))
	same(t, backup, p.run(t, 0, "backup", "-").out)
}

func TestARottenFileIsReported(t *testing.T) {
	p := embedded(t)
	p.load(t, people+many(0, 2000))
	p.load(t, "") // opening the store moves its log into a table
	tables, err := filepath.Glob(filepath.Join(p.data(), "store", "*.sst"))
	testenv.Must(t, err)
	content := []byte(read(t, tables[0]))
	content[len(content)/2] ^= 1
	testenv.Must(t, os.WriteFile(tables[0], content, 0o600))
	for _, command := range [][]string{{"verify"}, {"export"}, {"backup", "-"}} {
		mentions(t, p.run(t, 1, command...).err, "checksum mismatch")
	}
}

func TestVerifyExitsWithTwoForAFault(t *testing.T) {
	p := postgres(t)
	p.with(settings(t, away(t))).load(t, people+person("1", "uid: a"))
	_, err := p.connect(t).Exec(t.Context(), `DELETE FROM udgate_terms WHERE index = 'uid'`)
	testenv.Must(t, err)
	report := p.run(t, 2, "verify")
	same(t, "index is:uid: it lacks a value of \""+dnOf("1")+"\"\n", report.out)
	mentions(t, report.err, "the store has 1 fault")
}
