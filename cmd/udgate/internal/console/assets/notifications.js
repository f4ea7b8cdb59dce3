import { api, byId, fill } from "./page.js";

/** @type {(time: string) => string} */
const when = (time) => (time.startsWith("0001") ? "never" : new Date(time).toLocaleString("sv"));

/**
 * @param {string} text
 * @param {() => Promise<void>} action
 * @returns {HTMLElement}
 */
function button(text, action) {
  return Object.assign(document.createElement("button"), { textContent: text, onclick: action });
}

/**
 * Makes a list's button lead to its next page, or from the last back to the first.
 * @param {string} id
 * @param {string} after
 * @param {string} next
 * @param {(after: string) => Promise<void>} show
 */
function paginate(id, after, next, show) {
  Object.assign(byId(id), { hidden: !after && !next, textContent: next ? "Next page" : "First page", onclick: () => show(next) });
}

/** @param {string} after */
async function showSubscriptions(after) {
  const { items, next } = await api(`subscriptions?${new URLSearchParams({ after })}`);
  /** @type {(s: {ID: string, FrontEnd: string}) => Promise<void>} */
  const end = async (s) => {
    if (!confirm(`End this subscription? ${s.FrontEnd} is not told.`)) return;
    await api("unsubscribe", { id: s.ID });
    await showSubscriptions(after);
  };
  fill("subscriptions", ["Front end", "Service", "DN", "Class", "On", "Notifies", "Expires", ""], items.map((s) => [
    s.FrontEnd, s.ServiceName, s.DN, s.ObjectClass, (s.Conditions ?? []).join(", "), s.Destination, when(s.Expires),
    s.Configured ? "configured" : button("End", () => end(s)),
  ]));
  paginate("subscriptions-more", after, next, showSubscriptions);
}

/** @param {string} after */
async function showParked(after) {
  const destination = byId("destination").value;
  const { items, next } = destination ? await api(`parked?${new URLSearchParams({ destination, after })}`) : { items: [], next: "" };
  fill("parked", ["msgId", "First entry", "Queued", "Reason", ""], items.map((n) => [
    String(n.MsgID), n.DN, when(n.Queued), n.Reason, button("Send again", () => act("resend", "queued again", [n.MsgID])),
  ]));
  paginate("parked-more", after, next, showParked);
}

/**
 * @param {string} action
 * @param {string} done
 * @param {number[]} [msgIDs] all, if there are none
 */
async function act(action, done, msgIDs) {
  const { count } = await api(action, { destination: byId("destination").value, msgIDs });
  await showNotifications();
  byId("resent").textContent = `${count} ${done}`;
}

export async function showNotifications() {
  const chosen = byId("destination").value;
  const backlogs = ((await api("backlogs")) ?? []).filter((b) => b.Parked > 0);
  byId("destination").replaceChildren(...backlogs.map((b) => new Option(`${b.Destination} (${b.Parked})`, b.Destination, false, b.Destination === chosen)));
  for (const id of ["destination", "resend", "discard"]) byId(id).disabled = backlogs.length === 0;
  await Promise.all([showParked(""), showSubscriptions("")]);
}

byId("destination").addEventListener("change", () => showParked(""));
byId("resend").addEventListener("click", () => act("resend", "queued again"));
byId("discard").addEventListener("click", () => confirm("Discard them for good? The front end will never hear of these changes.") && act("discard", "discarded"));
