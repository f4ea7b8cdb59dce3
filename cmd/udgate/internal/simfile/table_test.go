package simfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func use(name string) Use {
	return map[string]Use{"imsi": Identity, "iccid": Identity, "ki": Used, "note": Used}[strings.ToLower(name)]
}

func readAll(text string) (table *Table, rows []Row, err error) {
	file, err := Open(strings.NewReader(text))
	if err != nil {
		return nil, nil, err
	}
	if table, err = NewTable(file, use); err != nil {
		return nil, nil, err
	}
	for {
		row, err := table.Next()
		if errors.Is(err, io.EOF) {
			return table, rows, nil
		} else if err != nil {
			return table, rows, err
		}
		rows = append(rows, row)
	}
}

// summary gives each row as "imsi/ki", or as its problem.
func summary(text string) string {
	table, rows, err := readAll(text)
	var parts []string
	for _, row := range rows {
		if row.Problem != nil {
			parts = append(parts, fmt.Sprintf("row %d: %v", row.Number, row.Problem))
			continue
		}
		cell := func(name string) string {
			return row.Cells[slices.IndexFunc(table.Columns(), func(column string) bool { return strings.EqualFold(column, name) })]
		}
		parts = append(parts, cell("imsi")+"/"+cell("ki"))
	}
	if err != nil {
		parts = append(parts, err.Error())
	}
	return strings.Join(parts, " ")
}

const (
	a, b  = "001010000000001", "001010000000002"
	clean = "imsi,ki\n" + a + ",aa\n" + b + ",bb\n"
	out   = "*****\n* HEADER\nCustomer: X\nQuantity : 2\n*****\nvar_In:\nIMSI\n" + a + "\n*****\nvar_Out: PIN/IMSI/KI\n1 " + a + " aa\n2   " + b + "\tbb\n*****\n"
)

func TestTheUsualVariantsOfAFileReadAlike(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
	testenv.Must(t, err)
	for name, text := range map[string]string{
		"clean":             clean,
		"no last line end":  strings.TrimSpace(clean),
		"CRLF and a mark":   "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR and Ctrl-Z":     strings.ReplaceAll(clean, "\n", "\r") + "\x1a",
		"Unicode text":      utf16,
		"semicolons":        "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
		"bars":              strings.ReplaceAll(clean, ",", " | "),
		"spaces":            strings.ReplaceAll(clean, ",", "   "),
		"titles":            "IMSI list of 2026-12-01,\nIMSI\n\n" + clean,
		"empty rows":        ",\n" + strings.ReplaceAll(clean, "\n", "\n , \n\n"),
		"empty columns":     "," + strings.ReplaceAll(clean, "\n", ",,\n,"),
		"quotes and spaces": ` "KI" , "Imsi"` + "\n" + `"aa" , "` + a + `" ` + "\nbb," + b,
		"formulas":          "imsi,ki\n=\"" + a + "\",aa\n\"=\"\"" + b + "\"\"\",bb\n",
		"other columns":     "name,ki,imsi\ncaf\xe9 5\",aa," + a + "\n\"two\nlines, \"\"here\"\"\",bb," + b + "\n",
		"comments":          "# made by hand\nimsi,ki\n" + a + ",aa\n# the second\n" + b + ",bb\n",
		"joined":            "imsi,ki\n" + a + ",aa\nIMSI,KI\n" + b + ",bb\n",
		"a vendor's":        out,
		"another vendor's":  strings.NewReplacer("var_Out: PIN/", "VAR_OUT:pin / ", "\n", "\r\n").Replace(out),
	} {
		if got := summary(text); got != a+"/aa "+b+"/bb" {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestWhatCouldBeMisreadIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "no row names the columns",
		a + ",aa\n":                             "no row names the columns",
		"PK\x03\x04":                            "save it as CSV",
		"\x1f\x8b\x08":                          "cut off or damaged",
		a + ",aa\nimsi,ki\n" + b + ",bb\n":      "row 1 looks like a subscriber",
		clean + "ki,imsi\ncc," + a + "\n":       "row 4: it is a header with other columns",
		clean + a + "\n":                        "row 4: it has 1 cells, and the header has 2",
		clean + a + ",1,5\n":                    "row 4: it has 3 cells",
		clean + a + ",\"c\"c\n":                 "row 4: column 2: text follows a closing quote",
		clean + a + ",\"cc\n":                   "row 4: column 2: a quote is not closed",
		clean + a + ",\"c\n" + b + ",d\"\n":     "row 4: column 2: a quote is not closed",
		clean + strings.Repeat("x", 1<<20):      "row 4 has over 256 KiB",
		strings.Replace(out, ": 2", ": 3", 1):   "its Quantity is 3, and it has 2 rows",
		strings.Replace(out, "1 "+a, a, 1):      "row 11: it has 2 cells, and the header has 3",
		out + "var_Out: PIN/KI/IMSI\n1 cc " + a: "row 14: it is a header with other columns",
	} {
		if got := summary(text); !strings.Contains(got, want) {
			t.Errorf("%.80q gives %s; want %s", text, got, want)
		}
	}
}

func TestAnyCellThatIsDefusedAndWrittenAsCSVReadsBack(t *testing.T) {
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		cells := rapid.SliceOfN(rapid.StringOf(rapid.RuneFrom([]rune("ab1 ,;|\"'=+-@#\t\né＝"))), 1, 5).Draw(t, "cells")
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma = rapid.SampledFrom([]rune(",;\t|")).Draw(t, "separator")
		_ = w.Write([]string{"note", "imsi"})
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
			_ = w.Write([]string{Defuse(cells[i]), a})
		}
		w.Flush()
		_, rows, err := readAll(text.String())
		if err != nil || !slices.EqualFunc(rows, cells, func(row Row, cell string) bool { return row.Problem == nil && row.Cells[0] == cell }) {
			t.Fatalf("%q reads as %+v, %v", text.String(), rows, err)
		}
	})
}

// Whatever is read, its rejects file has the same rows, and no error quotes a key.
func FuzzVendorFile(f *testing.F) {
	const key = "465b5ce8b199b49faa5f0a2ee238a6bc"
	for _, seed := range []string{out, strings.ReplaceAll(out, "aa", key), "var_out:\n", "Quantity: 99999999999999999999\rvar out: imsi\r\r1\r", clean} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, rows, err := readAll(text)
		if table == nil || !table.vendor {
			return
		}
		rejects := table.Head(len(rows))
		for _, row := range rows {
			if rejects += row.Text; row.Problem == nil && len(row.Cells) != len(table.Columns()) {
				t.Fatalf("row %d has %d cells", row.Number, len(row.Cells))
			}
			err = errors.Join(err, row.Problem)
		}
		if err != nil && strings.Contains(err.Error(), key) {
			t.Fatalf("an error quotes the key: %v", err)
		}
		if strings.ContainsAny(text, "\x00\x1a") || !utf8.ValidString(text) { // UTF-16 or gzip, which the rejects are not
			return
		}
		_, again, err := readAll(rejects)
		if err != nil || !slices.EqualFunc(rows, again, func(a, b Row) bool { return slices.Equal(a.Cells, b.Cells) }) {
			t.Fatalf("the rows %+v come back from the rejects as %+v, %v", rows, again, err)
		}
	})
}
