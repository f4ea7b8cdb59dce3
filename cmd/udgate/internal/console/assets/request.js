import { api, byId } from "./page.js";

/** @type {{title: string, body: string}[] | undefined} */
let examples;

export async function showRequest() {
  if (examples) return;
  examples = await api("examples");
  byId("example").replaceChildren(...examples.map(({ title }) => new Option(title)));
  takeExample();
}

function takeExample() {
  byId("body").value = examples[byId("example").selectedIndex].body;
}

/**
 * Puts each element of a reply on a line, and leaves the text inside one alone.
 * @param {string} xml
 * @returns {string}
 */
function indent(xml) {
  const leaves = /<attr [^>]*>(?:<value[^>]*>[^<]*<\/value>)?<\/attr>|<([^\s/>]+)(?:[^>]*[^/>])?>[^<]*<\/\1>|<[^>]*>|[^<]+/g;
  const lines = [];
  let depth = 0;
  for (const [part] of xml.matchAll(leaves)) {
    if (part.trim() === "") continue;
    if (part.startsWith("</")) depth = Math.max(0, depth - 1);
    lines.push("  ".repeat(depth) + part);
    if (/^<[^/?!]/.test(part) && !/<\/|\/>$/.test(part)) depth++;
  }
  return lines.join("\n");
}

/** @param {SubmitEvent} event */
async function send(event) {
  event.preventDefault();
  byId("send").disabled = true;
  for (const id of ["reply-status", "reply", "ldap"]) byId(id).textContent = "";
  try {
    const result = await api("request", { name: byId("name").value, password: byId("password").value, body: byId("body").value });
    byId("reply").textContent = indent(result.reply) + (result.cut ? "\n… The rest is left out, and the request was broken off." : "");
    byId("ldap").textContent = result.ldap || "Nothing was sent.";
    byId("reply-status").textContent = `HTTP ${result.status}`;
    byId("reply-status").className = result.status === 200 ? "good" : "bad";
  } finally {
    byId("send").disabled = false;
  }
}

byId("example").addEventListener("change", takeExample);
byId("request-form").addEventListener("submit", send);
