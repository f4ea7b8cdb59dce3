package ldapwire_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/internal/testkit/ldapgen"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEveryMessageSurvivesTheWire(t *testing.T) {
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		g := ldapgen.Gen{T: t, Text: ldapgen.Bytes}
		sent := []ldapwire.Message{g.Message(), g.Message(), g.Message(), g.Message()}
		var stream []byte
		for _, m := range sent {
			stream = m.Append(stream)
		}
		r := ldapwire.NewReader(iotest.HalfReader(bytes.NewReader(stream)))
		for _, want := range sent {
			got, err := r.Read()
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Fatalf("error %v, difference %s", err, diff)
			}
		}
		if _, err := r.Read(); !errors.Is(err, io.EOF) {
			t.Fatalf("after the last message: %v", err)
		}
	})
}

func TestKnownEncodings(t *testing.T) {
	for name, c := range map[string]struct {
		wire    string
		message ldapwire.Message
	}{
		"anonymous Bind":     {"30 0c 020101 60 07 020103 0400 8000", ldapwire.Message{ID: 1, Op: &ldapwire.BindRequest{Version: 3}}},
		"Unbind":             {"30 05 020103 4200", ldapwire.Message{ID: 3, Op: &ldapwire.UnbindRequest{}}},
		"Abandon, ID of 128": {"30 08 02020080 5002 00ff", ldapwire.Message{ID: 128, Op: &ldapwire.AbandonRequest{MessageID: 255}}},
		"an empty control value, and an absent one": {
			"30 1a 020101 4a0161 a012 3007 0403312e32 0400 3007 0402312e 0101ff",
			ldapwire.Message{ID: 1, Op: &ldapwire.DeleteRequest{DN: "a"}, Controls: []ldapwire.Control{{Type: "1.2", Value: []byte{}}, {Type: "1.", Critical: true}}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if got := c.message.Append(nil); !bytes.Equal(got, unhex(t, c.wire)) {
				t.Errorf("encoded as % x", got)
			}
		})
	}
}

func TestDecodeTakesWhatBERAllows(t *testing.T) {
	want := ldapwire.Message{ID: 1, Op: &ldapwire.DeleteRequest{DN: "a"}, Controls: []ldapwire.Control{{Type: "1", Critical: true}}}
	for name, wire := range map[string]string{
		"lengths in long form":        "30 84 0000001c 020101 4a 84 00000001 61 a0 84 0000000c 30 84 00000006 040131 0101ff",
		"true as 1":                   "30 10 020101 4a0161 a008 3006 040131 010101",
		"an unknown trailing element": "30 13 020101 4a0161 a008 3006 040131 0101ff 8501 00",
	} {
		got, err := ldapwire.Decode(unhex(t, wire))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: error %v, difference %s", name, err, diff)
		}
	}
}

func TestDecodeRefusesWhatIsNotLDAP(t *testing.T) {
	const search = "0400 0a0100 0a0100 020100 020100 010100 "
	for name, wire := range map[string]string{
		"nothing":                     "",
		"an indefinite length":        "30 80 020101 4200 0000",
		"a child longer than parent":  "30 05 020101 4a05",
		"a negative message ID":       "30 05 0201ff 4200",
		"a message ID over 32 bits":   "30 09 02050100000000 4200",
		"an empty integer":            "30 04 0200 4200",
		"an unknown operation":        "30 05 020101 7e00",
		"no operation":                "30 03 020101",
		"a constructed string":        "30 0e 020101 69 09 0a0100 2402 0400 0400",
		"bytes after the message":     "30 05 020101 4200 00",
		"substrings with no part":     "30 1f 020101 63 1a" + search + "a405 040161 3000 3000",
		"final before initial":        "30 25 020101 63 20" + search + "a40b 040161 3006 820178 800179 3000",
		"not with two filters":        "30 20 020101 63 1b" + search + "a206 870161 870162 3000",
		"a length of more than 2 GiB": "30 84 ffffffff",
	} {
		if _, err := ldapwire.Decode(unhex(t, wire)); !errors.Is(err, ldapwire.ErrMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestReaderTellsACutFromAnEnd(t *testing.T) {
	whole := ldapwire.Message{ID: 1, Op: &ldapwire.DeleteRequest{DN: strings.Repeat("x", 200)}}.Append(nil)
	for cut := 1; cut < len(whole); cut++ {
		if _, err := ldapwire.NewReader(bytes.NewReader(whole[:cut])).Read(); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("cut at %d: %v", cut, err)
		}
	}
}

func TestSizeLimitIsExact(t *testing.T) {
	wire := ldapwire.Message{ID: 1, Op: &ldapwire.DeleteRequest{DN: strings.Repeat("x", 100_000)}}.Append(nil)
	for limit, want := range map[int]error{len(wire): nil, len(wire) - 1: ldapwire.ErrLimit} {
		r := ldapwire.NewReader(bytes.NewReader(wire))
		r.MaxMessageSize = limit
		if _, err := r.Read(); !errors.Is(err, want) {
			t.Errorf("with the limit %d: got %v, want %v", limit, err, want)
		}
	}
}

func TestAHeaderAloneClaimsNoMemory(t *testing.T) {
	for wire, want := range map[string]error{"30 83 ffff00": io.ErrUnexpectedEOF, "30 84 7fffffff": ldapwire.ErrLimit} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := ldapwire.NewReader(bytes.NewReader(unhex(t, wire))).Read()
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, want) || used > 1<<20 {
			t.Errorf("%s: error %v, after allocating %d bytes", wire, err, used)
		}
	}
}

func TestFilterDepthLimitIsExact(t *testing.T) {
	var filter ldapwire.Filter = ldapwire.Present{Type: "cn"}
	for depth := 1; depth <= ldapwire.DefaultMaxFilterDepth+1; depth++ {
		m, err := ldapwire.Decode(ldapwire.Message{ID: 7, Op: &ldapwire.SearchRequest{Filter: filter}}.Append(nil))
		if errors.Is(err, ldapwire.ErrLimit) != (depth > ldapwire.DefaultMaxFilterDepth) || m.ID != 7 {
			t.Fatalf("depth %d: ID %d, error %v", depth, m.ID, err)
		}
		filter = ldapwire.Not{Filter: filter}
	}
}

// FuzzDecode checks that whatever decodes means the same after encoding again.
func FuzzDecode(f *testing.F) {
	messages := rapid.Custom(func(t *rapid.T) ldapwire.Message { return ldapgen.Gen{T: t, Text: ldapgen.XMLText}.Message() })
	for seed := range 60 {
		if wire := messages.Example(seed).Append(nil); len(wire) < 2000 {
			f.Add(wire)
		}
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		first, err := ldapwire.Decode(wire)
		if err != nil {
			return
		}
		second, err := ldapwire.NewReader(bytes.NewReader(first.Append(nil))).Read()
		if diff := cmp.Diff(first, second); err != nil || diff != "" {
			t.Fatalf("error %v, difference %s", err, diff)
		}
	})
}
