<?php
// Creates, queries, updates and deletes a subscriber with SoapClient.
//
// Usage: [ATOMIC=1] php provision.php WSDL_URL NAME PASSWORD [Soap11|Soap12]

declare(strict_types=1);

const DSML = 'urn:oasis:names:tc:DSML:2:0:core';
const SUBSCRIBER = 'imsi=001019999999999,ou=subscribers,dc=udr';
const AUTH = 'profile=auth,' . SUBSCRIBER;

/** An operation that the gateway or the directory refused. */
final class Failure extends RuntimeException
{
}

/** Writes a value as text where XML can carry it, and otherwise as base64. */
function valueToXml(string $value): string
{
    if (preg_match('/[\x00-\x08\x0B-\x1F\x{FFFE}\x{FFFF}]/u', $value) === 0) { // false if not UTF-8
        return '<value>' . htmlspecialchars($value, ENT_XML1) . '</value>';
    }
    return '<value xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xsd="' . XSD_NAMESPACE
        . '" xsi:type="xsd:base64Binary">' . base64_encode($value) . '</value>';
}

/** Reads a value that came as text. SoapClient decodes base64 itself. */
function valueFromXml(string $xml): string
{
    return html_entity_decode(strip_tags($xml), ENT_XML1 | ENT_QUOTES);
}

function connect(string $wsdl, string $name, string $password, string $port = 'Soap12'): SoapClient
{
    return new SoapClient($wsdl, [
        'login' => $name,
        'password' => $password,
        'soap_version' => $port === 'Soap11' ? SOAP_1_1 : SOAP_1_2,
        'features' => SOAP_SINGLE_ELEMENT_ARRAYS,
        // Left to itself, SoapClient collapses the white space in a value, both ways.
        'typemap' => [[
            'type_ns' => DSML,
            'type_name' => 'DsmlValue',
            'to_xml' => 'valueToXml',
            'from_xml' => 'valueFromXml',
        ]],
    ]);
}

/**
 * Sends one batch and returns its responses, or throws at the first failure.
 *
 * The operations are of one kind: given several, SoapClient sends them in the
 * schema's order, not in the caller's.
 *
 * @param list<array<string, mixed>> $operations
 * @return list<stdClass>
 */
function run(SoapClient $client, string $kind, array $operations, bool $atomic = false): array
{
    $headers = $atomic ? [new SoapHeader('urn:udgate:1', 'Atomic', [], mustUnderstand: true)] : [];
    $batch = $client->__soapCall('batchRequest', [["{$kind}Request" => $operations]], null, $headers);
    foreach ($batch->errorResponse ?? [] as $error) {
        if ($error->type !== 'notAttempted') { // else another response has the cause
            throw new Failure("$error->type: $error->message");
        }
    }
    $responses = $batch->{"{$kind}Response"};
    foreach ($responses as $response) {
        $result = ($response->searchResultDone ?? $response)->resultCode;
        if ($result->code !== 0) {
            throw new Failure(($result->descr ?? 'code') . " ($result->code)");
        }
    }
    return $responses;
}

/** @return array<string, mixed> */
function entry(string $dn, string ...$attributes): array
{
    $attr = fn (string $name): array => ['name' => $name, 'value' => [$attributes[$name]]];
    return ['dn' => $dn, 'attr' => array_map($attr, array_keys($attributes))];
}

/** @return array<string, mixed> */
function change(string $dn, string $operation, string $name, string $value): array
{
    return ['dn' => $dn, 'modification' => [['operation' => $operation, 'name' => $name, 'value' => [$value]]]];
}

function query(SoapClient $client): void
{
    [$found] = run($client, 'search', [[
        'dn' => SUBSCRIBER,
        'scope' => 'wholeSubtree',
        'derefAliases' => 'neverDerefAliases',
        'filter' => ['present' => ['name' => 'objectClass']],
        'attributes' => ['attribute' => [['name' => 'description'], ['name' => 'sqn'], ['name' => 'authKey']]],
    ]]);
    foreach ($found->searchResultEntry ?? [] as $entry) {
        foreach ($entry->attr ?? [] as $attr) {
            foreach ($attr->value as $value) {
                echo "  $attr->name: ", $attr->name === 'authKey' ? bin2hex($value) : $value, "\n";
            }
        }
    }
}

$client = connect(...array_slice($argv, 1));
$key = hex2bin('00112233445566778899aabbccddeeff');

run($client, 'add', [
    entry(SUBSCRIBER, objectClass: 'udrSubscriber', imsi: '001019999999999', description: 'Zürich  & 東京'),
    entry(AUTH, objectClass: 'udrAuthData', profile: 'auth', sqn: '32', authKey: $key),
], atomic: getenv('ATOMIC') !== false);
echo "created\n";
query($client);

run($client, 'modify', [
    change(SUBSCRIBER, 'replace', 'description', 'Київ'),
    change(AUTH, 'increment', 'sqn', '1'),
]);
echo "updated\n";
query($client);

run($client, 'del', [['dn' => AUTH], ['dn' => SUBSCRIBER]]);
echo "deleted\n";
try {
    query($client);
} catch (Failure $failure) {
    echo "  {$failure->getMessage()}\n";
}
