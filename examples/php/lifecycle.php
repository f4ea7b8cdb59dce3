<?php
// Creates a subscriber, bars it, swaps its SIM and deletes it, all by its number, with SoapClient.
// The core must have udr.update_through_aliases.
//
// Usage: php lifecycle.php WSDL_URL NAME PASSWORD [Soap11|Soap12]

declare(strict_types=1);

require __DIR__ . '/directory.php';

const ASSERTION = '1.3.6.1.1.12';
const SUBTREE_DELETE = '1.2.840.113556.1.4.805';
const FOLLOW_ALIAS = '2.25.115634292600434296778512773871940878357.1';

const REALM = 'ims.mnc001.mcc001.3gppnetwork.org';
const MSISDN = '15550109999';
const IMPU = 'sip:' . MSISDN . '@' . REALM;
const NUMBER = 'msisdn=' . MSISDN . ',ou=identities,dc=udr';
const ALIASES = [NUMBER, 'impu=' . IMPU . ',ou=identities,dc=udr'];
const HAS_NUMBER = '(msisdn=' . MSISDN . ')';

function rootOf(string $imsi): string
{
    return "imsi=$imsi,ou=subscribers,dc=udr";
}

function create(SoapClient $client, string $imsi, string $key, string $opc): void
{
    $root = rootOf($imsi);
    $alias = fn (string $dn): array => entry($dn, objectClass: ['alias', 'udrIdentity'], aliasedObjectName: $root);
    run($client, ['add' => [
        entry($root, objectClass: 'udrSubscriber', imsi: $imsi, msisdn: MSISDN, subscriberStatus: 'active'),
        entry("profile=auth,$root", objectClass: 'udrAuthData', authKey: $key, authOpc: $opc, sqn: '32'),
        entry("profile=eps,$root", objectClass: 'udrEpsProfile', apn: 'internet'),
        entry("profile=ims,$root", objectClass: 'udrImsProfile', impi: "$imsi@" . REALM, impu: IMPU),
        ...array_map($alias, ALIASES),
    ]], atomic: true);
}

/** Bars whoever has the number, provided that it is active. */
function bar(SoapClient $client): void
{
    $request = controlled(change(NUMBER, 'replace', 'subscriberStatus', 'barred'), FOLLOW_ALIAS);
    run($client, ['modify' => [controlled($request, ASSERTION, '(subscriberStatus=active)')]]);
}

/** Keeps the number and the services, and nothing of the old SIM. */
function swapSim(SoapClient $client, string $imsi, string $key, string $opc): void
{
    $oldRoot = find($client)[0]->dn;
    $repoint = fn (string $dn): array => change($dn, 'replace', 'aliasedObjectName', rootOf($imsi));
    run($client, [
        'modify' => [
            change('profile=auth,' . NUMBER, 'replace', 'authKey', $key),
            change('profile=auth,' . NUMBER, 'replace', 'authOpc', $opc),
            change('profile=auth,' . NUMBER, 'replace', 'sqn', '0'),
            change('profile=ims,' . NUMBER, 'replace', 'impi', "$imsi@" . REALM),
            ...array_map($repoint, ALIASES),
        ],
        // If the number has moved since the search, this fails, and so does the batch.
        'modDN' => [controlled(['dn' => $oldRoot, 'newrdn' => "imsi=$imsi"], ASSERTION, HAS_NUMBER)],
    ], atomic: true);
}

function remove(SoapClient $client): void
{
    $root = controlled(['dn' => find($client)[0]->dn], ASSERTION, HAS_NUMBER);
    $aliases = array_map(fn (string $dn): array => ['dn' => $dn], ALIASES);
    run($client, ['del' => [...$aliases, controlled($root, SUBTREE_DELETE)]], atomic: true);
}

/**
 * Returns the entries of the subscriber that has the number, the root first.
 *
 * @return list<stdClass>
 */
function find(SoapClient $client): array
{
    [$found] = run($client, ['search' => [[
        'dn' => NUMBER,
        'scope' => 'wholeSubtree',
        'derefAliases' => 'derefFindingBaseObj',
        'filter' => ['present' => ['name' => 'objectClass']],
        'attributes' => ['attribute' => [['name' => 'imsi'], ['name' => 'subscriberStatus'], ['name' => 'sqn']]],
    ]]]);
    $entries = $found->searchResultEntry;
    usort($entries, fn (stdClass $a, stdClass $b): int => strlen($a->dn) <=> strlen($b->dn));
    return $entries;
}

function report(SoapClient $client, string $step): void
{
    echo "$step\n";
    try {
        foreach (find($client) as $entry) {
            show($entry);
        }
    } catch (Failure $failure) {
        echo "  {$failure->getMessage()}\n";
    }
}

$client = connect(...array_slice($argv, 1));

create($client, '001019999999991', str_repeat("\x01", 16), str_repeat("\x02", 16));
report($client, 'created');

bar($client);
report($client, 'barred');
try {
    bar($client);
} catch (Failure $failure) {
    echo "not barred again: {$failure->getMessage()}\n";
}

swapSim($client, '001019999999992', str_repeat("\x03", 16), str_repeat("\x04", 16));
report($client, 'swapped');

remove($client);
report($client, 'deleted');
