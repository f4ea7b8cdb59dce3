#!/bin/sh
# Generates the client from a running gateway's WSDL, and compiles the examples.
#
# Usage: build.sh WSDL_URL OUTPUT_FOLDER
set -eu
here=$(dirname "$0")
mkdir -p "$2"

# SOAP 1.2 needs -extension.
wsimport -quiet -extension -Xnocompile -d "$2" -b "$here/bindings.xml" "$1"
wsimport -quiet -extension -Xnocompile -d "$2" "$1=notify"
find "$here" "$2" -name '*.java' -exec javac -encoding UTF-8 -cp /usr/share/java/jaxws-rt.jar -d "$2" {} +
