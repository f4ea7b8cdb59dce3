#!/bin/sh
# Generates the client from a running gateway's WSDL, and compiles the example.
#
# Usage: build.sh WSDL_URL OUTPUT_FOLDER
set -eu
here=$(dirname "$0")
mkdir -p "$2"

# -P leaves out the common base class of all types, which DSML does not need.
wsdl2h -c++11 -P -t "$here/typemap.dat" -o "$2/ud.h" "$1"
soapcpp2 -c++11 -C -L -x -I /usr/share/gsoap/import -d "$2" "$2/ud.h"
# The two macros are those that Debian's library was built with.
g++ -std=c++17 -DWITH_IPV6 -DWITH_DOM -I "$2" -o "$2/provision" "$here/provision.cpp" "$2/soapC.cpp" "$2/soapClient.cpp" -lgsoap++
