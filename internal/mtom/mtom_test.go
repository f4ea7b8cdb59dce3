package mtom_test

import (
	"errors"
	"fmt"
	"mime/multipart"
	"net/textproto"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/mtom"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const plain = `Multipart/Related; boundary=b`

func crlf(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

// read returns the root, its charset and the part of href, or the error.
func read(body, contentType, href string) string {
	p, err := mtom.Open(body, contentType, nil)
	if err != nil {
		return err.Error()
	}
	content, err := p.Include(href)
	if err != nil {
		return err.Error()
	}
	return p.Root + "|" + p.Charset + "|" + content
}

func TestPackagesAsClientsWriteThem(t *testing.T) {
	const root = "--b\n\nroot\n"
	for name, test := range map[string]struct{ body, contentType, href, want string }{
		"plain":             {crlf(root + "--b\nContent-ID: <a>\n\none\n--b--\n"), plain, "cid:a", "root||one"},
		"line feeds alone":  {root + "--b\nContent-ID: <a>\n\none\r\n--b--", plain, "cid:a", "root||one\r"},
		"text all around":   {crlf("before\n--b \t\n\nroot\n--b\ncontent-id:a\n\n one\n--b-- \nafter"), plain, "CID:a", "root|| one"},
		"root last":         {crlf("--b\nContent-ID: <a>\n\none\n--b\nContent-ID: <r>\nContent-Type: application/xop+xml;\n\tcharset=UTF-16\n\nroot\n--b--"), plain + `; start="r"`, "cid:a", "root|UTF-16|one"},
		"empty part":        {crlf(root + "--b\nContent-ID: <a>\n\n--b--"), plain, "cid:a", "root||"},
		"almost a boundary": {crlf(root+"--b\nContent-ID: <a>\n\n--bb\n--b--x") + crlf("\n--b--"), plain, "cid:a", crlf("root||--bb\n--b--x")},
		"escaped ID":        {crlf(root + "--b\nContent-ID: <a@b+c>\n\none\n--b--"), plain, "cid:a%40b+c", "root||one"},
		"unescaped ID":      {crlf(root + "--b\nContent-ID: <a%40>\n\none\n--b--"), plain, "cid:a%40", "root||one"},
		"base64":            {crlf(root + "--b\nContent-ID: <a>\nContent-Transfer-Encoding: BASE64\n\nb2\n5l\n--b--"), plain, "cid:a", "root||one"},
		"quoted-printable":  {crlf(root + "--b\nContent-ID: <a>\nContent-Transfer-Encoding: quoted-printable\n\no=\nn=65\n--b--"), plain, "cid:a", "root||one"},
	} {
		if got := read(test.body, test.contentType, test.href); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestAWrongPackageIsRefusedWithItsCause(t *testing.T) {
	const root = "--b\n\nroot\n"
	for cause, test := range map[string]struct{ body, contentType string }{
		"needs a boundary":   {root + "--b--", plain + "; type=text/xml"},
		"is not in it":       {"<Envelope/>", plain},
		"cut off":            {root + "--b\n", plain},
		"no root part":       {root + "--b--", plain + `; start="<r>"`},
		"is no header field": {"--b\n<Envelope/>\n--b--", plain},
		"over the limit":     {"--b\n" + strings.Repeat("a: b\n", 2000) + "\nroot\n--b--", plain},
		"two parts have":     {root + strings.Repeat("--b\nContent-ID: <a>\n\none\n", 2) + "--b--", plain},
		"not valid base64":   {root + "--b\nContent-ID: <a>\nContent-Transfer-Encoding: base64\n\nb25\n--b--", plain},
		"is not known":       {root + "--b\nContent-ID: <a>\nContent-Transfer-Encoding: x-uuencode\n\none\n--b--", plain},
	} {
		if got := read(crlf(test.body), test.contentType, "cid:a"); !strings.Contains(got, cause) {
			t.Errorf("got %q, want %q", got, cause)
		}
	}
}

type budget struct{ left int }

func (b *budget) Spend(bytes int) error {
	if b.left -= bytes; b.left < 0 {
		return errors.New("no room")
	}
	return nil
}

func TestWhatTakesMemoryBesideTheBodyIsPaidFor(t *testing.T) {
	large := strings.Repeat("A", 4000)
	var many strings.Builder
	for i := range 20 {
		fmt.Fprintf(&many, "\n--b\nContent-ID: %d\n", i)
	}
	for name, test := range map[string]struct {
		rest string
		uses int
		fits bool
	}{
		"one use":     {"\n" + large, 1, true},
		"another use": {"\n" + large, 2, false},
		"a decoding":  {"Content-Transfer-Encoding: base64\n\n" + large, 1, false},
		"many parts":  {many.String(), 1, false},
	} {
		p, err := mtom.Open("--b\n\nroot\n--b\nContent-ID: a\n"+test.rest+"\n--b--", plain, &budget{1000})
		testenv.Must(t, err)
		for range test.uses {
			_, err = p.Include("cid:a")
		}
		if (err == nil) != test.fits {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// FuzzPackage checks that what mime/multipart writes is read back, that no part of
// it passes for the whole, and that no other input panics.
func FuzzPackage(f *testing.F) {
	f.Add("<a/>", "\r\n--\r\n\x00\r")
	f.Add(crlf("--b\n\nroot\n--b\nContent-ID: <a>\n\none\n--b--"), "")
	f.Fuzz(func(t *testing.T, root, content string) {
		read(root, plain, "cid:a")
		var body strings.Builder
		w := multipart.NewWriter(&body)
		for _, p := range [][2]string{{"<r>", root}, {"<a>", content}} {
			to, err := w.CreatePart(textproto.MIMEHeader{"Content-Id": {p[0]}})
			testenv.Must(t, err)
			fmt.Fprint(to, p[1])
		}
		testenv.Must(t, w.Close())
		contentType, whole := "multipart/related; boundary="+w.Boundary(), strings.TrimSpace(body.String())
		if got := read(whole, contentType, "cid:a"); got != root+"||"+content {
			t.Fatalf("got %q", got)
		}
		for end := range min(len(whole), 1000) {
			if _, err := mtom.Open(whole[:end], contentType, nil); err == nil {
				t.Fatalf("%q passes", whole[:end])
			}
		}
		if got, _ := mtom.RootAtStart(whole[:len(whole)-1], contentType); got != root {
			t.Fatalf("the start has the root %q", got)
		}
	})
}
