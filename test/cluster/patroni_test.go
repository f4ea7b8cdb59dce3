package cluster

import (
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestPatroniChangesTheLeaderAndNoWriteOrNotificationIsLost(t *testing.T) {
	t.Parallel()
	database := testenv.StartPatroni(t)
	hss := startReceiver(t)
	cores := startCores(t, 2, "--store", database.URL(), "--config", hss.config)
	subscribe(t, cores[0])
	writes, stop := keepAdding(t, cores)
	writes.awaitWrites(t, cores, "at the start")

	database.Switchover(t)
	writes.awaitWrites(t, cores, "over the switchover")

	database.SynchronousStandby(t)
	dead := database.Leader(t)
	dead.Kill(t)
	leader := database.Leader(t)
	writes.awaitWrites(t, cores, "over the leader's death")

	dead.Start(t)
	testenv.Eventually(t, "the former leader is a standby", func() bool {
		time.Sleep(200 * time.Millisecond) // each look is a new connection
		return dead.Streams(t, leader)
	})
	writes.awaitWrites(t, cores, "over its return")
	stop()
	writes.audit(t, cores[0], hss)
}
