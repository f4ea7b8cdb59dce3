<?php
// Subscribes to changes of every subscriber with SoapClient.
//
// Usage: php subscribe.php WSDL_URL NAME PASSWORD [Soap11|Soap12]

declare(strict_types=1);

[, $wsdl, $name, $password, $port] = $argv + [4 => 'Soap12'];
$client = new SoapClient($wsdl, [
    'login' => $name,
    'password' => $password,
    'soap_version' => $port === 'Soap11' ? SOAP_1_1 : SOAP_1_2,
]);
$client->__setSoapHeaders(new SoapHeader('urn:headerblock', 'CorrelationHeader', ['msgId' => 1]));

// A refusal throws SoapFault.
$client->subscribe([
    'frontEndID' => $name,
    'requestedData' => [['DN' => 'ou=subscribers,dc=udr', 'notificationCondition' => ['add', 'modify', 'delete']]],
    'typeOfSubscription' => 'subscribe',
]);
echo "subscribed\n";
