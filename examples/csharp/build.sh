#!/bin/sh
# Generates the client from a running gateway's WSDL, and compiles the example.
#
# Usage: build.sh WSDL_URL OUTPUT_FOLDER
set -eu
mkdir -p "$2"
wsdl -nologo -out:"$2/Ud.cs" "$1"

# As a string, a value loses its xsi:type, and base64 looks like any other text.
# The WSDL binds the Atomic header to no operation, so it is bound here.
sed -i -e 's/string\[\] value/object[] value/' \
	-e 's/^ *public BatchResponse batchRequest(/[System.Web.Services.Protocols.SoapHeader("Atomic")]\n&/' "$2/Ud.cs"
mcs -codepage:utf8 -r:System.Web.Services -out:"$2/Provision.exe" "$2/Ud.cs" "$(dirname "$0")/Provision.cs"
