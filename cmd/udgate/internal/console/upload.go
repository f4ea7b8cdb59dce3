package console

import (
	"encoding/json"
	"io"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/load"
	"github.com/udgate/udgate/internal/activity"
)

// mostFailuresShown bounds the failures that a page lists. The summary counts all.
const mostFailuresShown = 200

// uploadOptions are the first part of an upload, as JSON. The file is the second.
type uploadOptions struct {
	Plan                      string
	DryRun, Update, ClearKeys bool
	load.Secrets
}

type uploadReport struct {
	load.Summary
	Notes    []string
	Failures []string
	// Problem says why the load could not go on.
	Problem string
}

// upload loads a file as it arrives, so the file is never on this host's disk, and has no
// bound on its size.
func (c Config) upload(w http.ResponseWriter, r *http.Request) {
	var asked uploadOptions
	file, name, err := readUpload(w, r, &asked)
	report := uploadReport{Notes: []string{}, Failures: []string{}}
	options := load.Options{
		DryRun: asked.DryRun, Update: asked.Update, Continue: true, Progress: func(float64) {},
		Note: func(text string) { report.Notes = append(report.Notes, text) },
		Failure: func(text string) {
			if len(report.Failures) < mostFailuresShown {
				report.Failures = append(report.Failures, text)
			}
		},
	}
	if err == nil {
		err = options.Use(asked.Secrets)
	}
	if err != nil {
		respond(w, nil, client.Refuse("%v", err))
		return
	}
	d, err := c.openDirectory(r, asked.Plan, asked.ClearKeys)
	if err == nil {
		report.Summary, err = load.File(r.Context(), d, file, 0, options)
	}
	if err != nil {
		report.Problem = err.Error()
	}
	if !asked.DryRun {
		principal, _ := bindName(r)
		c.record(r, "load", err, activity.Text("file", name), zap.Stringer("summary", report.Summary), zap.String("principal", principal))
	}
	_, _ = io.Copy(io.Discard, file) // a browser reads no answer until it has sent all
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(patience))
	respond(w, report, nil)
}

// patience is how long the browser may take over each piece of an upload.
const patience = time.Minute

func readUpload(w http.ResponseWriter, r *http.Request, options *uploadOptions) (file io.Reader, name string, err error) {
	parts, err := r.MultipartReader()
	if err != nil {
		return nil, "", err
	}
	first, err := parts.NextPart()
	if err == nil {
		err = json.NewDecoder(io.LimitReader(first, mostShown)).Decode(options)
	}
	if err != nil {
		return nil, "", err
	}
	second, err := parts.NextPart()
	if err != nil {
		return nil, "", err
	}
	return unhurried{second, http.NewResponseController(w)}, second.FileName(), nil
}

// unhurried lifts the server's deadline for a whole request, which a load outlasts.
type unhurried struct {
	io.Reader
	connection *http.ResponseController
}

func (u unhurried) Read(p []byte) (int, error) {
	_ = u.connection.SetReadDeadline(time.Now().Add(patience))
	defer func() { _ = u.connection.SetReadDeadline(time.Time{}) }()
	return u.Reader.Read(p)
}
