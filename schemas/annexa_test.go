package schemas_test

import "testing"

// These have every element and attribute of TS 29.335 Annex A.
const (
	subscription = `<subscription xmlns="http://www.3gpp.org/udc/subscription" xmlns:xsd="http://www.w3.org/2001/XMLSchema"
  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  expiryTime="2030-01-01T00:00:00Z" typeOfSubscription="subscribe" typeOfNotification="notifyAnyFE">
<frontEndID>hss-1</frontEndID><serviceName>hss</serviceName><originalEntity>as-1</originalEntity>
<requestedData DN="dc=udr" objectClass="top"><notificationCondition>add</notificationCondition></requestedData>
<requestedData>
  <notificationCondition>add</notificationCondition>
  <notificationCondition>modify</notificationCondition>
  <notificationCondition>delete</notificationCondition>
</requestedData>
</subscription>`

	notification = `<notification xmlns="http://www.3gpp.org/udc/notification" xmlns:xsd="http://www.w3.org/2001/XMLSchema"
  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<object DN="cn=a" objectClass="top" operation="modify">
  <attribute name="cn" modification="replace"><beforeValue>a</beforeValue><afterValue>b</afterValue></attribute>
  <attribute name="sn" modification="none"><currentValue>c</currentValue></attribute>
</object>
</notification>`
)

func TestSubscriptionSchemaJudgesMutationsAs3GPPDoes(t *testing.T) {
	requireSameOnMutations(t, "subscription.xsd", "spec/ud-subscription.xsd", subscription)
}

func TestNotificationSchemaJudgesMutationsAs3GPPDoes(t *testing.T) {
	requireSameOnMutations(t, "notification.xsd", "spec/ud-notification.xsd", notification)
}

func TestAnnexASchemasRefuse(t *testing.T) {
	requireVerdicts(t, "subscription.xsd", subscription, map[string]string{
		`<frontEndID>hss-1</frontEndID>`: ``,
		`2030-01-01T00:00:00Z`:           `tomorrow`,
		`>delete<`:                       `>delete</notificationCondition><notificationCondition>add<`,
	})
	requireVerdicts(t, "notification.xsd", notification, map[string]string{
		`operation="modify"`: ``,
		`<currentValue>`:     `<afterValue/><currentValue>`,
	})
}
