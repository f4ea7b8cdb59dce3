<?xml version="1.0" encoding="UTF-8"?>
<!-- For wsimport -b: short names, binary values, and increment. -->
<bindings xmlns="http://java.sun.com/xml/ns/jaxb" xmlns:dsml="urn:oasis:names:tc:DSML:2:0:core" version="2.1">
  <bindings scd="x-schema::dsml">
    <schemaBindings><package name="dsml"/></schemaBindings>
  </bindings>
  <bindings scd="~dsml:BatchRequest/model::sequence/model::choice"><property name="requests"/></bindings>
  <bindings scd="~dsml:BatchResponse/model::choice"><property name="responses"/></bindings>
  <bindings scd="~dsml:FilterSet/model::choice"><property name="filters"/></bindings>

  <!-- As a String, a value loses its xsi:type, and base64 looks like any other text. -->
  <bindings scd="~dsml:DsmlAttr/model::sequence/dsml:value"><class ref="java.lang.Object"/></bindings>
  <bindings scd="~dsml:DsmlModification/model::sequence/dsml:value"><class ref="java.lang.Object"/></bindings>
  <bindings scd="~dsml:AttributeValueAssertion/model::sequence/dsml:value"><class ref="java.lang.Object"/></bindings>

  <!-- As an enum, the operation cannot be "increment", which DSML's schema lacks. -->
  <bindings scd="~dsml:Operation"><typesafeEnumClass map="false"/></bindings>
</bindings>
