<?php
// Receives Notify with SoapServer, and logs each change.
//
// Usage: NOTIFY_WSDL=URL php -S 127.0.0.1:9000 receive.php

declare(strict_types=1);

final class Receiver
{
    /** SoapServer calls a method for each header, and sends back what it returns. */
    public function CorrelationHeader(stdClass $header): SoapHeader
    {
        return new SoapHeader('urn:headerblock', 'CorrelationHeader', $header);
    }

    public function notification(stdClass $notification): void
    {
        foreach ($notification->object as $entry) {
            error_log("$entry->operation $entry->DN");
            foreach ($entry->attribute ?? [] as $attribute) {
                $values = [...$attribute->afterValue ?? [], ...$attribute->currentValue ?? []];
                error_log("  $attribute->name: " . implode(', ', $values));
            }
        }
    }
}

$server = new SoapServer(getenv('NOTIFY_WSDL'), ['features' => SOAP_SINGLE_ELEMENT_ARRAYS]);
$server->setObject(new Receiver());
$server->handle();
