package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/time/rate"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/internal/manage"
)

const (
	// stepsPerSecond spreads a second's notifications over that second.
	stepsPerSecond = 10
	// A refresh whose destination has no room asks again after a pause that doubles.
	firstPause, longestPause = 10 * time.Millisecond, time.Second
	// reportEvery is how often a refresh says where it is, for a log.
	reportEvery = 10 * time.Second
)

func refreshCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "refresh [ID...]",
		Short: "Send front ends the current state of what they subscribe to",
		Long: `Notify the current state of every entry that is covered by the subscriptions that are
named, or that pass the filters. The command waits while a front end is behind, and may
be interrupted at any time. It needs the user admin.

` + clientStatuses,
		Example: "  udgate subscriptions refresh --front-end hss-1 --rate 200",
	}
	selection := selectionFlags(cmd, subscriptionFilter)
	perSecond := cmd.Flags().Int("rate", 100, "queue at most this `number` of notifications a second")
	resume := cmd.Flags().String("resume", "", "go on from the `position` that an earlier run with the same filters has printed")
	return clientCommand(cmd, func(ctx context.Context, connect connector, ids []string) error {
		filter, err := selection(ids)
		if err != nil {
			return err
		}
		if *perSecond < 1 {
			return errors.New("--rate must be 1 or more")
		}
		session, err := connect()
		if err != nil {
			return err
		}
		r := refresh{request: manage.Request{
			Action: manage.RefreshSubscriptions, Filter: filter, After: *resume, Limit: min(max(*perSecond/stepsPerSecond, 1), manage.MostListed),
		}}
		err = r.run(ctx, session.Manage, rate.NewLimiter(rate.Limit(*perSecond), r.request.Limit))
		if err == nil && r.subscriptions == 0 && *resume == "" {
			return client.Refuse("no subscription is selected; `udgate subscriptions` lists them, and those of a cluster have its name as their front end")
		}
		if err != nil && r.request.After == *resume {
			return err
		}
		if err != nil {
			cmd.PrintErrln("to go on, run the command again with --resume", r.request.After)
		}
		return cmp.Or(err, printLine(cmd, "%s", r.summary()))
	})
}

// A refresh is the steps of one run of the command.
type refresh struct {
	// request is that of the next step.
	request               manage.Request
	queued, subscriptions int
}

func (r *refresh) run(ctx context.Context, step manage.Step, limiter *rate.Limiter) error {
	bar := progress.New("notifications", -1)
	defer bar.Finish()
	limiter.AllowN(time.Now(), limiter.Burst()) // each step is paid for after it has run
	reported, pause := time.Now(), firstPause
	for {
		response, err := step(ctx, r.request)
		if err != nil {
			return cmp.Or(ctx.Err(), err) // a step that may have run is safe to run again
		}
		r.queued, r.subscriptions, r.request.After = r.queued+response.Count, r.subscriptions+response.Refreshed, response.Next
		if response.Next == "" {
			return nil
		}
		bar.Set(int64(r.queued))
		state, rest := "", limiter.ReserveN(time.Now(), response.Count).Delay()
		if response.Waiting != "" && response.Count == 0 {
			state, rest, pause = ", waiting for "+response.Waiting+" to catch up", pause, min(2*pause, longestPause)
		} else {
			pause = firstPause
		}
		if time.Since(reported) >= reportEvery {
			reported = time.Now()
			fmt.Fprintf(bar, "%s%s; position %s\n", r.summary(), client.OneLine(state), response.Next)
		}
		select {
		case <-time.After(rest):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (r *refresh) summary() string {
	return fmt.Sprintf("queued %s, and finished %s",
		counted(int64(r.queued), "notification", "notifications"), counted(int64(r.subscriptions), "subscription", "subscriptions"))
}
