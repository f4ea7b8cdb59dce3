package main

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

func healthcheckCommand() *cobra.Command {
	var trust settings.ClientTLS
	var url string
	var timeout time.Duration
	cmd := &cobra.Command{
		Use:   "healthcheck",
		Short: "Ask a running udgate whether it is ready; for images with no curl",
		Example: `  udgate healthcheck
  udgate healthcheck --url http://127.0.0.1:9464/healthz`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			client, err := trust.HTTPClient()
			if err != nil {
				return err
			}
			client.Timeout = timeout
			response, err := client.Get(url)
			if err != nil {
				return err
			}
			defer response.Body.Close()
			body, err := io.ReadAll(io.LimitReader(response.Body, 4096))
			if err != nil || response.StatusCode != http.StatusOK {
				return fmt.Errorf("not ready: status %d: %q", response.StatusCode, strings.TrimSpace(string(body)))
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "ok")
			return err
		},
	}
	cmd.Flags().StringVar(&url, "url", "http://"+settings.Default().Listen+"/readyz", "the `URL` to ask")
	cmd.Flags().DurationVar(&timeout, "timeout", 5*time.Second, "how long to wait")
	trust.AddFlags(cmd.Flags())
	return cmd
}
