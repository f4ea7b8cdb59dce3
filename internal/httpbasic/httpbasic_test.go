package httpbasic_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/udgate/udgate/internal/httpbasic"
)

func TestASecondReadingIsTriedOnlyWhereItCouldBeRight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var checker httpbasic.Checker
		for i, step := range []struct {
			after          time.Duration
			name, password string
			stored         string // "" is a server that is away
			want           []string
		}{
			{0, "jürg", "wröng", "jürg:é", []string{"jürg:wröng"}},
			{0, "j\xfcrg", "wr\xf6ng", "jürg:é", []string{"jürg:wröng"}},
			{0, "a", "\xe9", "", []string{"a:é"}},
			{0, "a", "\xf6", "a:é", []string{"a:ö", "a:\xf6"}},
			{0, "a", "\xe9", "a:é", []string{"a:é"}},
			{time.Minute, "A", "\xf6", "A:é", []string{"A:ö"}},
			{time.Hour, "a", "\xf6", "a:\xf6", []string{"a:ö", "a:\xf6"}},
			{0, "a", "\xe9", "a:\xf6", []string{"a:\xe9"}},
			{time.Hour, "a", "\xf6", "a:\xf6", []string{"a:\xf6"}},
			{time.Hour, "a", "\xf6", "a:ö", []string{"a:\xf6", "a:ö"}},
		} {
			time.Sleep(step.after)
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
	})
}
