// A server's schema, as the Directory page shows it.
import { api, button, byId, fill, make } from "./page.js";
import { loginHeaders } from "./login.js";

/** @typedef {{OID: string, Terms: Record<string, string[]>}} Definition */

/** @type {{Attributes: Definition[], Classes: Definition[]}} */
let schema = { Attributes: [], Classes: [] };

/** @type {(among: Definition[], name: string) => Definition | undefined} */
const find = (among, name) => among.find((d) => [d.OID, ...(d.Terms.NAME ?? [])].some((own) => own.toLowerCase() === name.split(";")[0].toLowerCase()));

/** @type {(name: string) => Definition | undefined} */
export const attributeType = (name) => find(schema.Attributes, name);

/**
 * Returns the OID of an attribute's syntax, which it may have from the type above it.
 * @param {string} name
 * @returns {string | undefined}
 */
export function syntaxOf(name) {
  const types = new Set([attributeType(name)]);
  for (const type of types) {
    if (type?.Terms.SYNTAX) return type.Terms.SYNTAX[0];
    types.add(attributeType(type?.Terms.SUP?.[0] ?? ""));
  }
}

/**
 * Returns the attributes that some classes, and those above them, require or allow.
 * @param {string[]} classes
 * @param {"MUST" | "MAY"} keyword
 * @returns {string[]}
 */
export function attributesOf(classes, keyword) {
  const all = new Set(classes.map((name) => find(schema.Classes, name)));
  for (const c of all) for (const above of c?.Terms.SUP ?? []) all.add(find(schema.Classes, above));
  return [...new Set([...all].flatMap((c) => c?.Terms[keyword] ?? []))];
}

/** @type {(name: string) => HTMLElement} */
export const schemaLink = (name) => button(name, () => ((byId("schema-name").value = name.split(";")[0]), showDefinitions()), "link");

function showDefinitions() {
  const text = byId("schema-name").value.trim().toLowerCase();
  const exact = find(schema.Classes, text) ?? find(schema.Attributes, text);
  if (exact) {
    const linked = ["SUP", "MUST", "MAY"];
    return fill("schema", [schema.Classes.includes(exact) ? "Object class" : "Attribute type", exact.OID], Object.entries(exact.Terms).map(([keyword, values]) =>
      [keyword, linked.includes(keyword) ? make("span", { className: "links" }, ...values.map(schemaLink)) : values.join(", ") || "yes"]));
  }
  const matching = [...schema.Classes, ...schema.Attributes].filter((d) => text && [...(d.Terms.NAME ?? []), ...(d.Terms.DESC ?? [])].join(" ").toLowerCase().includes(text));
  fill("schema", ["Name", "Description"], matching.slice(0, 50).map((d) => [schemaLink(d.Terms.NAME?.[0] ?? d.OID), d.Terms.DESC?.[0] ?? ""]),
    text ? "None" : `${schema.Classes.length} object classes and ${schema.Attributes.length} attribute types`);
}

export async function loadSchema() {
  const { Attributes, Classes } = await api("tree/schema", {}, loginHeaders());
  schema = { Attributes: Attributes ?? [], Classes: Classes ?? [] };
  showDefinitions();
}

byId("schema-name").addEventListener("input", showDefinitions);
