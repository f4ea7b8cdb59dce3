import { api, button, byId, fill, make, showProblem } from "./page.js";
import { loginHeaders } from "./login.js";
import { attributeType, attributesOf, loadSchema, schemaLink, syntaxOf } from "./schema.js";

const dnSyntax = "1.3.6.1.4.1.1466.115.121.1.12";

/** @type {(dn: string) => string} */
const ownRDN = (dn) => dn.match(/^(?:\\.|[^,\\])*/s)[0];

/** @param {string} dn */
async function showEntry(dn) {
  const { entry, order, leftOut } = await api("tree/entry", { dn }, loginHeaders());
  for (const link of byId("tree").querySelectorAll(".link")) link.ariaCurrent = link.title === entry.dn ? "true" : null;
  byId("entry-dn").value = entry.dn;
  if (leftOut) showProblem(leftOut);
  const classes = entry.attributes[order.find((name) => name.toLowerCase() === "objectclass")] ?? [];
  const required = attributesOf(classes, "MUST").map(attributeType);
  /** @type {(name: string) => import("./page.js").Cell} */
  const valuesOf = (name) => {
    const values = entry.attributes[name];
    const isDN = syntaxOf(name) === dnSyntax;
    if (!values) return { text: entry.withheld?.[name] ? "not shown" : `binary: ${entry.base64[name].map((v) => `${atob(v).length} bytes`).join(", ")}`, kind: "note" };
    return make("span", { className: "values" }, ...values.map((value) =>
      values === classes ? schemaLink(value) : isDN ? button(value, () => showEntry(value), "link") : make("span", {}, value)));
  };
  fill("entry", ["Attribute", "Values", "In the schema"], order.map((name) => {
    const terms = attributeType(name)?.Terms ?? {};
    const facts = [attributeType(name) && required.includes(attributeType(name)) && "required", terms["SINGLE-VALUE"] && "one value", terms.USAGE && terms.USAGE[0] !== "userApplications" && "operational", terms.DESC?.[0]];
    return [schemaLink(name), valuesOf(name), { text: facts.filter(Boolean).join(" · "), kind: "note" }];
  }));
  const absent = attributesOf(classes, "MAY").filter((name) => !order.some((own) => attributeType(own) === attributeType(name)));
  byId("entry-absent").replaceChildren(...(absent.length ? ["May also have", ...absent.map(schemaLink)] : []));
}

/**
 * Fills a list with the children of an entry.
 * @param {HTMLElement} list
 * @param {string} dn
 * @param {string} filter
 */
async function showChildren(list, dn, filter) {
  const { nodes, more } = await api("tree/children", { dn, filter }, loginHeaders());
  const items = nodes.map((node) => {
    const below = make("ul", { hidden: true });
    const toggle = button("", async () => {
      if (below.hidden) await showChildren(below, node.dn, "");
      below.hidden = !below.hidden;
      toggle.ariaExpanded = String(!below.hidden);
    }, "toggle");
    Object.assign(toggle, { ariaLabel: `Children of ${node.dn}`, ariaExpanded: "false", disabled: node.leaf });
    const name = Object.assign(button(dn ? ownRDN(node.dn) : node.dn, () => showEntry(node.dn), "link"), { title: node.dn });
    return make("li", {}, toggle, name, below);
  });
  if (more || filter) {
    const input = make("input", { value: filter, placeholder: `Over ${nodes.length}: narrow them with a filter`, ariaLabel: `Filter for the children of ${dn}`, spellcheck: false });
    input.addEventListener("change", () => showChildren(list, dn, input.value));
    items.unshift(make("li", {}, input));
  }
  list.replaceChildren(...items, ...(nodes.length ? [] : [make("li", { className: "note" }, "None")]));
}

export async function showTree() {
  await Promise.all([loadSchema(), showChildren(byId("tree"), "", "")]);
  byId("tree").querySelector(".toggle").click();
}

byId("entry-form").addEventListener("submit", (event) => (event.preventDefault(), showEntry(byId("entry-dn").value)));
