import { api, button, byId, make, visible, when } from "./page.js";
import { loginHeaders } from "./login.js";

/** @typedef {{attribute: string, field?: string, before: string[], after: string[], key?: boolean, base64?: boolean}} Value */
/** @typedef {{operation: string, dn?: string, formerDN?: string, root?: boolean, values: Value[]}} Change */
/** @typedef {{time: string, author?: string, proxy?: string, correlationID?: string, changes: Change[]}} Commit */
/**
 * @typedef {object} Page what the timeline asks of the page around it
 * @property {(body: object) => Promise<void>} revert posts one, and shows the subscriber
 * @property {() => void} leave hides the subscriber, since the timeline is now another's
 */

/** @type {{asked: {plan: string, id: string}, page: Page, id?: string, next?: string} | undefined} */
let shown;

const verbs = { add: "Added", modify: "Changed", rename: "Renamed", delete: "Deleted", join: "Gained", leave: "Lost", erase: "Erased all earlier changes" };

/** @type {(change: Change) => boolean} */
const isWhole = (change) => change.operation !== "modify" && change.operation !== "rename";

/** @type {(value: Value, whole: boolean) => HTMLElement[]} */
function valueRow(value, whole) {
  /** @type {(tag: string, texts: string[]) => HTMLElement} */
  const side = (tag, texts) => (texts.length === 0 ? make("span", { className: "note" }, "none")
    : make(tag, {}, texts.map((text) => (value.key ? `(${text})` : value.base64 ? `(base64 ${text})` : visible(text))).join("; ")));
  const sides = [side("del", value.before), " → ", side("ins", value.after)];
  return [make("label", { title: value.attribute }, value.field ?? value.attribute), make("span", {}, ...(whole ? [sides[value.after.length ? 2 : 0]] : sides))];
}

/** @type {(change: Change) => HTMLElement} */
const changeBlock = (change) => make("details", { className: "change", open: !isWhole(change) },
  make("summary", {}, `${verbs[change.operation]} `, make("span", { className: "note" }, [change.formerDN, change.dn].filter(Boolean).map(visible).join(" → "))),
  make("div", { className: "fields" }, ...change.values.flatMap((value) => valueRow(value, isWhole(change)))));

/** @type {(commit: Commit) => HTMLElement} */
function commitItem(commit) {
  const source = [commit.author && `by ${commit.author}`, commit.proxy && `through ${commit.proxy}`, commit.correlationID && `“${commit.correlationID}”`];
  const isFirst = commit.changes.some((change) => change.operation === "erase" || change.root && change.operation === "add");
  return make("li", {},
    make("div", { className: "bar" },
      make("b", { title: commit.time }, when(commit.time)),
      make("span", { className: "note grow" }, visible(source.filter(Boolean).join(" "))),
      isFirst ? "" : button("Revert to before this", () => confirmRevert(commit))),
    ...commit.changes.map(changeBlock));
}

/**
 * Shows what a revert would change, and makes it only if the subscriber is then still the same.
 * @param {Commit} commit
 */
async function confirmRevert(commit) {
  const { asked, id, page } = shown;
  const request = { plan: asked.plan, id, before: commit.time };
  const preview = await api("subscriber/revert", { ...request, dryRun: true }, loginHeaders());
  const submit = byId("revert-submit");
  byId("revert-note").textContent = preview.changes.length === 0 ? "The subscriber is as it was then already."
    : [`This undoes the commit of ${when(commit.time)} and all later ones. Counters keep their highest values, and front ends are notified.`,
      ...preview.notes.map((note) => `Note: ${note}.`), "It would be recorded as:"].join(" ");
  byId("revert-changes").replaceChildren(...preview.changes.map(changeBlock));
  byId("revert-problem").textContent = "";
  submit.disabled = preview.changes.length === 0;
  submit.onclick = async () => {
    submit.disabled = true;
    try {
      await page.revert({ ...request, version: preview.version });
      byId("revert").close();
    } catch (error) {
      byId("revert-problem").textContent = error.message;
    }
  };
  byId("revert").showModal();
}

/** Adds the next commits, unless the page has gone on to another subscriber by then. */
async function readOn() {
  const reading = shown;
  byId("timeline-more").hidden = true;
  const request = { ...reading.asked, id: reading.id ?? reading.asked.id, until: reading.next, counters: byId("timeline-counters").checked };
  const timeline = await api("subscriber/history", request, loginHeaders());
  if (reading !== shown || !timeline.id && !timeline.problem) return;
  if (!reading.id) {
    byId("timeline-of").textContent = timeline.problem ?? timeline.of;
    byId("timeline-commits").replaceChildren();
    byId("timeline-others").replaceChildren(...timeline.others.map((other) => make("p", {},
      make("span", { className: "bad" }, "Another subscriber has had this identity: "), other.text, " ",
      button("Show its history", () => (reading.page.leave(), showTimeline({ ...reading.asked, id: other.id }, reading.page))))));
  }
  Object.assign(reading, { id: timeline.id, next: timeline.next });
  byId("timeline-commits").append(...timeline.commits.map(commitItem));
  byId("timeline-more").hidden = !timeline.next;
  byId("timeline-end").textContent = timeline.next || timeline.problem ? "" : `The history starts at ${when(timeline.start)}.`;
  byId("timeline").hidden = false;
}

/**
 * Shows the past of whoever has, or last had, an identity. With no history it shows nothing.
 * @param {{plan: string, id: string}} asked
 * @param {Page} page
 */
export function showTimeline(asked, page) {
  shown = { asked, page };
  return readOn();
}

export function hideTimeline() {
  shown = undefined;
  byId("timeline").hidden = true;
}

byId("timeline-more").addEventListener("click", readOn);
byId("timeline-counters").addEventListener("change", () => showTimeline(shown.asked, shown.page));
