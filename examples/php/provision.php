<?php
// Creates, queries, updates and deletes a subscriber with SoapClient.
//
// Usage: [ATOMIC=1] php provision.php WSDL_URL NAME PASSWORD [Soap11|Soap12]

declare(strict_types=1);

require __DIR__ . '/directory.php';

const SUBSCRIBER = 'imsi=001019999999999,ou=subscribers,dc=udr';
const AUTH = 'profile=auth,' . SUBSCRIBER;

function query(SoapClient $client): void
{
    [$found] = run($client, ['search' => [[
        'dn' => SUBSCRIBER,
        'scope' => 'wholeSubtree',
        'derefAliases' => 'neverDerefAliases',
        'filter' => ['present' => ['name' => 'objectClass']],
        'attributes' => ['attribute' => [['name' => 'description'], ['name' => 'sqn'], ['name' => 'authKey']]],
    ]]]);
    foreach ($found->searchResultEntry ?? [] as $entry) {
        show($entry);
    }
}

$client = connect(...array_slice($argv, 1));
$key = hex2bin('00112233445566778899aabbccddeeff');

run($client, ['add' => [
    entry(SUBSCRIBER, objectClass: 'udrSubscriber', imsi: '001019999999999', description: 'Zürich  & 東京'),
    entry(AUTH, objectClass: 'udrAuthData', profile: 'auth', sqn: '32', authKey: $key),
]], atomic: getenv('ATOMIC') !== false);
echo "created\n";
query($client);

run($client, ['modify' => [
    change(SUBSCRIBER, 'replace', 'description', 'Київ'),
    change(AUTH, 'increment', 'sqn', '1'),
]]);
echo "updated\n";
query($client);

run($client, ['del' => [['dn' => AUTH], ['dn' => SUBSCRIBER]]]);
echo "deleted\n";
try {
    query($client);
} catch (Failure $failure) {
    echo "  {$failure->getMessage()}\n";
}
