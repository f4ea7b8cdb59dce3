package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/internal/notifytemplate"
	"github.com/udgate/udgate/udrcore"
)

func previewCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "preview [TEMPLATE]",
		Short: "Check a template for Notify, and print a sample in its shape",
		Long: `Check a template as a server would, and print a made-up Notify in its shape. TEMPLATE
is a file, or one of ericsson, huawei and nokia. With --front-end the shape is that of
a front end in the configuration, and with neither it is that of TS 29.335 Annex A.
The message goes to standard output, and its HTTP header fields to standard error.
No server is needed.`,
		Example: `  udgate notifications preview ericsson --sample delete
  udgate notifications preview --config udgate.yaml --front-end hss-1
  udgate notifications preview nokia --source > own.tmpl`,
		Args: cobra.MaximumNArgs(1),
	}
	samples := notifytemplate.Samples()
	var names []string
	for _, sample := range samples {
		names = append(names, sample.Name)
	}
	source := settings.NewFileSource(cmd.Flags())
	frontEnd := cmd.Flags().String("front-end", "", "take the shape of the configured front end with this `ID`")
	name := cmd.Flags().String("sample", names[0], "the `kind` of Notify: "+strings.Join(names, ", "))
	asSource := cmd.Flags().Bool("source", false, "print the template itself, to start one's own from")
	cmd.RunE = func(cmd *cobra.Command, arguments []string) (err error) {
		sample := slices.Index(names, *name)
		var shape notifytemplate.Settings
		switch {
		case sample < 0:
			err = fmt.Errorf("--sample is %q, and must be one of %s", *name, strings.Join(names, ", "))
		case *frontEnd != "" && len(arguments) > 0:
			err = errors.New("give a template or --front-end, and not both")
		case *frontEnd != "":
			shape, err = shapeOf(source, *frontEnd)
		case cmd.Flags().Changed("config"):
			err = errors.New("--config needs --front-end, to say whose Notify to show")
		case len(arguments) > 0:
			shape.Template = arguments[0]
		}
		if err != nil {
			return err
		}
		if *asSource {
			return printTemplate(cmd, shape.Template)
		}
		message := samples[sample].Message
		message.FrontEnd = cmp.Or(*frontEnd, message.FrontEnd)
		return printNotify(cmd, shape, message)
	}
	return cmd
}

func shapeOf(source *settings.Source, id string) (notifytemplate.Settings, error) {
	s, err := source.Load()
	if err != nil {
		return notifytemplate.Settings{}, err
	}
	i := slices.IndexFunc(s.UDR.FrontEnds, func(fe udrcore.FrontEnd) bool { return strings.EqualFold(fe.ID, id) })
	if i < 0 {
		return notifytemplate.Settings{}, fmt.Errorf("--front-end: udr.front_ends has no %q; name the configuration with --config", id)
	}
	fe := s.UDR.FrontEnds[i]
	return notifytemplate.Settings{SOAP: fe.NotifySOAP, Template: fe.NotifyTemplate, Action: fe.NotifyAction}, nil
}

func printTemplate(cmd *cobra.Command, name string) error {
	if name == "" {
		return errors.New("--source needs a template: name one, or a front end that has one")
	}
	text, err := notifytemplate.Source(name)
	if err == nil {
		_, err = io.WriteString(cmd.OutOrStdout(), text)
	}
	return err
}

func printNotify(cmd *cobra.Command, shape notifytemplate.Settings, m notifytemplate.Message) error {
	format, err := notifytemplate.New(shape)
	if err != nil {
		return err
	}
	message, err := format.Write(m)
	if err != nil {
		return err
	}
	header := http.Header{}
	format.Label(header)
	if err := header.Write(cmd.ErrOrStderr()); err != nil {
		return err
	}
	_, err = cmd.OutOrStdout().Write(message)
	return err
}
