import { Refusal, api, button, byId, fill, make } from "./page.js";
import { editedValues, fieldRow } from "./fields.js";
import { loginHeaders } from "./login.js";
import { hideTimeline, showTimeline } from "./timeline.js";
import { openUpload } from "./upload.js";

/** @typedef {import("./fields.js").Plan} Plan */
/**
 * @typedef {object} Card
 * @property {string} id
 * @property {string} dn
 * @property {Record<string, string[]>} fields
 * @property {Record<string, string>} keys
 * @property {{group: string, name: string, values: string[]}[]} details
 * @property {{dn: string, attributes: Record<string, string[]>}[]} aliases
 * @property {any[] | null} subscriptions
 */

/** @type {Plan[]} */
let plans = [];
/** @type {Card | undefined} */
let shown;

/** @type {() => Plan} */
const plan = () => plans[byId("plan").selectedIndex];

/**
 * Posts a search or a change, and shows the subscriber that comes back.
 * @param {string} action
 * @param {object} body
 */
async function post(action, body) {
  byId("subscriber-message").textContent = "";
  const request = { plan: plan().name, id: shown?.id, seen: shown?.fields, ...body };
  const { message, subscribers } = await api(`subscriber/${action}`, request, loginHeaders());
  const none = action === "find" && subscribers.length === 0;
  byId("subscriber-message").textContent = none ? "No subscriber has that identity." : message;
  byId("matches").replaceChildren(...(subscribers.length > 1 ? subscribers.map((card) => button(card.id, () => show(card))) : []));
  show(subscribers.length === 1 ? subscribers[0] : undefined);
  if (subscribers.length === 0) await showPast(request.id);
}

/** @type {(id: string) => Promise<void>} */
const showPast = (id) => showTimeline({ plan: plan().name, id }, { revert: (body) => post("revert", body), leave: () => show(undefined) });

/** A stray alias makes the search fail, and the subscriber that it has outlived still has a past. */
async function find() {
  const id = byId("identity").value;
  show(undefined);
  try {
    await post("find", { id });
  } catch (error) {
    if (error instanceof Refusal) await showPast(id).catch(() => {});
    throw error;
  }
}

/** @param {Card | undefined} card */
function show(card) {
  shown = card;
  byId("subscriber").hidden = !card;
  hideTimeline();
  if (!card) return;
  showPast(card.id);
  /** @type {(name: string) => string} */
  const valueOf = (name) => (card.fields[name] ?? []).join(";");
  const fields = plan().groups.flatMap((group) => group.fields);
  byId("subscriber-title").textContent = fields.filter((f) => f.identity && valueOf(f.name)).map((f) => `${f.name} ${card.fields[f.name].join(", ")}`).join(" · ");
  byId("subscriber-dn").textContent = card.dn;

  const states = new Set(plan().actions.flatMap((action) => Object.keys(action.set)));
  byId("subscriber-state").replaceChildren(...[...states].filter(valueOf).map((name) =>
    make("span", { className: valueOf(name) === fields.find((f) => f.name === name).default ? "badge good" : "badge bad" }, valueOf(name))));
  const actions = plan().actions.filter((action) => Object.entries(action.set).some(([name, value]) => valueOf(name) !== value));
  byId("subscriber-actions").replaceChildren(...actions.map((action) => button(action.name, () => post("set", { values: action.set }))));
  byId("open-swap").hidden = !fields.some((f) => f.sim && f.identity);

  const titles = new Set([...plan().groups.map((group) => group.title), ...card.details.map((detail) => detail.group)]);
  byId("subscriber-groups").replaceChildren(...[...titles].map((title, i) => make("section", {},
    make("h2", {}, i === 0 ? "Subscriber" : title),
    make("div", { className: "fields" },
      ...(plan().groups[i]?.fields ?? []).flatMap((f) => fieldRow("edit", f, valueOf(f.name), card.keys[f.name] ?? "")),
      ...card.details.filter((d) => d.group === title).flatMap((d) => [make("label", {}, d.name), make("span", { className: "detail" }, d.values.join("\n"))])),
  )));
  byId("save").disabled = true;

  fill("aliases", ["Alias"], card.aliases.map((alias) => [alias.dn]), "No alias");
  fill("subscriber-subscriptions", ["Subscribed", "To"],
    (card.subscriptions ?? []).map((s) => [make("span", { className: "unbroken" }, s.FrontEnd), `${[s.DN, s.ObjectClass].join(" ").trim()}: ${s.Conditions.join(", ")}`]),
    card.subscriptions ? "No subscription" : "Only udgate's own core lists subscriptions, and only for admin");
}

/**
 * Asks for fields in a dialog, which stays open while the change is refused.
 * @param {string} action
 * @param {string} title
 * @param {string} note
 * @param {import("./fields.js").Field[]} fields
 */
function ask(action, title, note, fields) {
  byId("ask-title").textContent = byId("ask-submit").textContent = title;
  byId("ask-note").textContent = note;
  byId("ask-problem").textContent = "";
  byId("ask-clear-keys").checked = false;
  byId("ask-fields").replaceChildren(...fields.flatMap((f) => fieldRow("ask", f, "", f.default || f.hint)));
  byId("ask-form").onsubmit = async (event) => {
    event.preventDefault();
    byId("ask-submit").disabled = true;
    try {
      await post(action, { values: editedValues(byId("ask-fields")), clearKeys: byId("ask-clear-keys").checked });
      byId("ask").close();
    } catch (error) {
      byId("ask-problem").textContent = error.message;
    } finally {
      byId("ask-submit").disabled = false;
    }
  };
  byId("ask").showModal();
}

export async function showSubscribers() {
  plans = await api("plans");
  const chosen = byId("plan").value;
  byId("plan").replaceChildren(...plans.map((p) => new Option(p.name, p.name, false, p.name === chosen)));
  byId("plan").parentElement.hidden = plans.length < 2;
  byId("identity").placeholder = `Any identity: ${plan().identities.join(", ")}`;
  byId("identity").focus();
}

/** @type {(id: string, action: () => Promise<void>) => void} */
const onSubmit = (id, action) => byId(id).addEventListener("submit", (event) => (event.preventDefault(), action()));

onSubmit("find-form", find);
onSubmit("subscriber", () => post("set", { values: editedValues(byId("subscriber-groups")) }));
byId("subscriber").addEventListener("input", () => (byId("save").disabled = Object.keys(editedValues(byId("subscriber-groups"))).length === 0));
byId("plan").addEventListener("change", () => (show(undefined), showSubscribers()));
byId("open-create").addEventListener("click", () =>
  ask("create", "Create", "A field that is left empty has the plan's default. Put ; between several values.", plan().groups.flatMap((group) => group.fields)));
byId("open-swap").addEventListener("click", () =>
  ask("swap", "Swap the SIM", "Name a SIM that has been loaded, or give a new one with its keys. The numbers and services stay, and the old SIM stops working.",
    plan().groups.flatMap((group) => group.fields).filter((f) => f.sim)));
byId("delete").addEventListener("click", () => confirm(`Delete ${byId("subscriber-title").textContent}, with its keys and aliases?`) && post("delete", {}));
byId("open-upload").addEventListener("click", () => openUpload(plan().name));
byId("ask").addEventListener("close", () => byId("ask-fields").replaceChildren()); // which may hold a key
for (const cancel of document.querySelectorAll("dialog .cancel")) cancel.addEventListener("click", () => cancel.closest("dialog").close());
