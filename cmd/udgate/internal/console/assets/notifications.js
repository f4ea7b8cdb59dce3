import { api, button, byId, fill, when } from "./page.js";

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

// The filters as they were when each list was filled, so that a bulk action takes what the list shows.
let subscriptionFilter = {};
let parkedFilter = {};

/** @type {(id: string) => string} */
const typed = (id) => byId(id).value.trim();

/** @type {(filter: Record<string, string>) => string} */
const which = (filter) => (Object.values(filter).some(Boolean) ? "all that match" : "all");

/** @param {string} after */
async function showSubscriptions(after) {
  const filter = { FrontEnd: typed("filter-front-end"), ServiceName: typed("filter-service"), DN: typed("filter-dn"), ObjectClass: typed("filter-class") };
  const query = { after, front_end: filter.FrontEnd, service: filter.ServiceName, dn: filter.DN, class: filter.ObjectClass };
  const { items, next } = await api(`subscriptions?${new URLSearchParams(query)}`);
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
  subscriptionFilter = filter;
  Object.assign(byId("end-all"), { textContent: `End ${which(filter)}`, disabled: items.length === 0 });
  paginate("subscriptions-more", after, next, showSubscriptions);
}

async function endAll() {
  if (!confirm(`End ${which(subscriptionFilter)}, on every page? Their front ends are not told.`)) return;
  const { count } = await api("unsubscribe", { filter: subscriptionFilter });
  await showSubscriptions("");
  byId("ended").textContent = `${count} ended`;
}

/** @param {string} after */
async function showParked(after) {
  const destination = byId("destination").value;
  const filter = { DN: typed("filter-entry"), Reason: typed("filter-reason") };
  const query = new URLSearchParams({ destination, after, dn: filter.DN, reason: filter.Reason });
  const { items, next } = destination ? await api(`parked?${query}`) : { items: [], next: "" };
  fill("parked", ["msgId", "First entry", "Queued", "Reason", ""], items.map((n) => [
    String(n.MsgID), n.DN, when(n.Queued), n.Reason, button("Send again", () => act("resend", "queued again", { msgIDs: [n.MsgID] })),
  ]));
  parkedFilter = filter;
  Object.assign(byId("resend"), { textContent: `Send ${which(filter)} again`, disabled: items.length === 0 });
  Object.assign(byId("discard"), { textContent: `Discard ${which(filter)}`, disabled: items.length === 0 });
  paginate("parked-more", after, next, showParked);
}

/**
 * @param {string} action
 * @param {string} done
 * @param {{msgIDs: number[]} | {filter: object}} selection
 */
async function act(action, done, selection) {
  const { count } = await api(action, { destination: byId("destination").value, ...selection });
  await showNotifications();
  byId("resent").textContent = `${count} ${done}`;
}

export async function showNotifications() {
  const chosen = byId("destination").value;
  const backlogs = ((await api("backlogs")) ?? []).filter((b) => b.Parked > 0);
  byId("destination").replaceChildren(...backlogs.map((b) => new Option(`${b.Destination} (${b.Parked})`, b.Destination, false, b.Destination === chosen)));
  byId("destination").disabled = backlogs.length === 0;
  await Promise.all([showParked(""), showSubscriptions("")]);
}

byId("parked-filter").addEventListener("change", () => showParked(""));
byId("subscription-filter").addEventListener("change", () => showSubscriptions(""));
byId("end-all").addEventListener("click", endAll);
byId("resend").addEventListener("click", () => act("resend", "queued again", { filter: parkedFilter }));
byId("discard").addEventListener("click", () =>
  confirm(`Discard ${which(parkedFilter)} for good? The front end will never hear of these changes.`) && act("discard", "discarded", { filter: parkedFilter }));
