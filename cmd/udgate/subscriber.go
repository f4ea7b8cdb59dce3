package main

import (
	"cmp"
	"context"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/config"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

func subscriberCommand() *cobra.Command {
	return groupCommand(&cobra.Command{
		Use:   "subscriber",
		Short: "Find, create, change, delete, load and revert whole subscribers",
		Long: `Work on whole subscribers, through a gateway. A plan says which entries and aliases make
one. ID is any identity of the plan, such as imsi=..., msisdn=..., iccid=... or impu=....`,
		Example: `  udgate subscriber get msisdn=15550100001
  udgate subscriber load sims.csv`,
	}, subscriberGetCommand(), subscriberCreateCommand(), subscriberSetCommand(), subscriberSwapCommand(), subscriberDeleteCommand(),
		subscriberLoadCommand(), subscriberExportCommand(), subscriberHistoryCommand(), subscriberRevertCommand(), subscriberEraseCommand(),
		subscriberPlanCommand())
}

// addPlansFlag returns a function that reads the file which the flag names.
func addPlansFlag(cmd *cobra.Command) func() (*plan.File, error) {
	path := cmd.Flags().String("plans", "", "read plans from this YAML `file`; the default is UDGATE_PLANS, then the plan of the example model")
	return func() (*plan.File, error) { return plan.Load(cmp.Or(*path, os.Getenv("UDGATE_PLANS"))) }
}

// A provisioning is the run of one subscriber command.
type provisioning struct {
	context.Context
	plan      *plan.Plan
	arguments []string
	// open connects to the gateway.
	open func() (*subscriber.Directory, error)
}

// planCommand is a clientCommand that works on the subscribers of a plan.
func planCommand(cmd *cobra.Command, run func(provisioning) error) *cobra.Command {
	plans := addPlansFlag(cmd)
	name := cmd.Flags().String("plan", "", "use the plan of this `name` (default the first)")
	cmd.Long += "\n\n" + clientStatuses
	return clientCommand(cmd, func(ctx context.Context, connect connector, arguments []string) error {
		file, err := plans()
		if err != nil {
			return err
		}
		chosen, err := file.Choose(*name)
		if err != nil {
			return err
		}
		return run(provisioning{ctx, chosen, arguments, func() (*subscriber.Directory, error) {
			clearKeys, _ := cmd.Flags().GetBool("clear-keys") // false for a command that writes no key
			session, err := connect()
			return &subscriber.Directory{Session: session, Plan: chosen, ClearKeys: clearKeys}, err
		}})
	})
}

func addClearKeysFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("clear-keys", false, "send keys even to a gateway that will store them unencrypted")
}

// values reads arguments such as status=barred. A key may be given as @FILE, which keeps
// it out of the list of processes.
func (p provisioning) values(arguments []string) (plan.Values, error) {
	for i, argument := range arguments {
		name, path, fromFile := strings.Cut(argument, "=@")
		if f := p.plan.Field(name); fromFile && (f != nil && f.Key || subscriber.IsOP(p.plan, name)) {
			content, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			arguments[i] = name + "=" + config.Secret(content)
		}
	}
	return subscriber.ParseValues(p.plan, arguments)
}

// conditions reads a filter, if one was given. An empty one is an error, since a script
// whose variable is unset must not act on every subscriber.
func (p provisioning) conditions(text string, given bool) ([]plan.Condition, error) {
	if !given {
		return nil, nil
	}
	filter, err := client.ParseFilter(text)
	if err != nil {
		return nil, err
	}
	return p.plan.Conditions(filter)
}

func subscriberPlanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Check a file of plans and print it, or print the built-in plan",
		Example: `  udgate subscriber plan > plans.yaml
  udgate subscriber plan --plans plans.yaml > /dev/null`,
		Args: cobra.NoArgs,
	}
	plans := addPlansFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		file, err := plans()
		if err == nil {
			_, err = cmd.OutOrStdout().Write(file.Source)
		}
		return err
	}
	return cmd
}
