<?php
// What the example programs share: a connection through SoapClient, and its requests.

declare(strict_types=1);

const DSML = 'urn:oasis:names:tc:DSML:2:0:core';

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
 * SoapClient sends the kinds of request in the schema's order, whatever the
 * caller's: search, add, modify, del, modDN.
 *
 * @param array<string, list<array<string, mixed>>> $requests by their kind
 * @return list<stdClass>
 */
function run(SoapClient $client, array $requests, bool $atomic = false): array
{
    $headers = $atomic ? [new SoapHeader('urn:udgate:1', 'Atomic', [], mustUnderstand: true)] : [];
    $names = array_map(fn (string $kind): string => "{$kind}Request", array_keys($requests));
    $batch = $client->__soapCall('batchRequest', [array_combine($names, $requests)], null, $headers);
    foreach ($batch->errorResponse ?? [] as $error) {
        if ($error->type !== 'notAttempted') { // else another response has the cause
            throw new Failure("$error->type: $error->message");
        }
    }
    $responses = [];
    foreach (array_keys($requests) as $kind) {
        array_push($responses, ...$batch->{"{$kind}Response"} ?? []);
    }
    foreach ($responses as $response) {
        $result = ($response->searchResultDone ?? $response)->resultCode;
        if ($result->code !== 0) {
            throw new Failure(($result->descr ?? 'code') . " ($result->code)");
        }
    }
    return $responses;
}

/**
 * @param string|list<string> ...$attributes
 * @return array<string, mixed>
 */
function entry(string $dn, string|array ...$attributes): array
{
    $attr = fn (string $name): array => ['name' => $name, 'value' => (array) $attributes[$name]];
    return ['dn' => $dn, 'attr' => array_map($attr, array_keys($attributes))];
}

/** @return array<string, mixed> */
function change(string $dn, string $operation, string $name, string $value): array
{
    return ['dn' => $dn, 'modification' => [['operation' => $operation, 'name' => $name, 'value' => [$value]]]];
}

/**
 * Gives a request a critical control.
 *
 * @param array<string, mixed> $request
 * @return array<string, mixed>
 */
function controlled(array $request, string $oid, ?string $value = null): array
{
    $request['control'][] = ['type' => $oid, 'criticality' => true] + ($value === null ? [] : ['controlValue' => $value]);
    return $request;
}

function show(stdClass $entry): void
{
    foreach ($entry->attr ?? [] as $attr) {
        foreach ($attr->value as $value) {
            echo "  $attr->name: ", $attr->name === 'authKey' ? bin2hex($value) : $value, "\n";
        }
    }
}
