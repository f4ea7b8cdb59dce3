#!/bin/sh
# Generates the client from a running gateway's WSDL, and compiles the example.
# It leaves the class path to run it with in OUTPUT_FOLDER/classpath.
#
# Usage: build.sh WSDL_URL OUTPUT_FOLDER
set -eu
mkdir -p "$2"
classpath=$2
for jar in axis axis-jaxrpc axis-saaj wsdl4j commons-discovery commons-logging; do
	classpath=$classpath:/usr/share/java/$jar.jar
done
printf %s "$classpath" >"$2/classpath"

java -cp "$classpath" org.apache.axis.wsdl.WSDL2Java --package ud --output "$2" "$1"
javac -nowarn -encoding UTF-8 -cp "$classpath" -d "$2" "$2"/ud/*.java "$(dirname "$0")/Provision.java"
