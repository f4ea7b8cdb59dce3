package httpbasic_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/udgate/udgate/internal/httpbasic"
)

func TestASecondReadingIsTriedOnlyWhereItCouldBeRight(t *testing.T) {
	var checker httpbasic.Checker
	for i, step := range []struct {
		name, password string
		stored         string // "" is a server that is away
		want           []string
	}{
		{"jürg", "wröng", "jürg:é", []string{"jürg:wröng"}},
		{"j\xfcrg", "wr\xf6ng", "jürg:é", []string{"jürg:wröng"}},
		{"a", "\xe9", "", []string{"a:é"}},
		{"a", "\xf6", "a:é", []string{"a:ö", "a:\xf6"}},
		{"a", "\xe9", "a:é", []string{"a:é"}},
		{"a", "\xf6", "a:\xf6", []string{"a:ö", "a:\xf6"}},
		{"A", "\xf6", "A:\xf6", []string{"A:\xf6"}},
		{"a", "\xe9", "a:é", []string{"a:é"}},
		{"a", "\xf6", "a:ö", []string{"a:\xf6", "a:ö"}},
		{"a", "\xf6", "a:ö", []string{"a:ö"}},
	} {
		r := httptest.NewRequest(http.MethodPost, "/", nil)
		r.SetBasicAuth(step.name, step.password)
		var tried []string
		checker.Check(r, func(r *http.Request) httpbasic.Verdict {
			name, password, _ := r.BasicAuth()
			tried = append(tried, name+":"+password)
			switch step.stored {
			case "":
				return httpbasic.Undecided
			case name + ":" + password:
				return httpbasic.Accepted
			}
			return httpbasic.Refused
		})
		if !slices.Equal(tried, step.want) {
			t.Errorf("step %d tried %q, want %q", i, tried, step.want)
		}
	}
}
