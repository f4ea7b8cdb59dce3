import { Refusal, api, byId, showProblem } from "./page.js";
import { showOverview } from "./overview.js";
import { showNotifications } from "./notifications.js";
import { showSubscribers } from "./subscribers.js";
import { showTree } from "./tree.js";
import { showRequest } from "./request.js";

const refreshEvery = 2000; // ms

/** @type {Record<string, () => Promise<void>>} */
const pages = { overview: async () => {}, subscribers: showSubscribers, directory: showTree, notifications: showNotifications, request: showRequest };

async function navigate() {
  const wanted = location.hash.slice(1);
  const current = Object.hasOwn(pages, wanted) ? wanted : "overview";
  for (const name of Object.keys(pages)) {
    byId(`page-${name}`).hidden = name !== current;
    document.querySelector(`nav [href="#${name}"]`).ariaCurrent = name === current ? "page" : null;
  }
  byId("bind").hidden = current !== "subscribers" && current !== "directory";
  await pages[current]();
}

let statusProblem = "";

async function refresh() {
  let problem;
  try {
    const status = await api("status");
    for (const part of document.querySelectorAll("[data-needs]")) part.hidden = !status[part.dataset.needs];
    showOverview(status.metrics);
    problem = status.problem ?? "";
  } catch (error) {
    problem = `udgate does not answer, so these figures are old: ${error.message}`;
  }
  if (problem !== statusProblem) showProblem((statusProblem = problem));
  setTimeout(refresh, refreshEvery);
}

addEventListener("unhandledrejection", (event) => {
  showProblem(event.reason.message);
  if (event.reason instanceof Refusal) event.preventDefault();
});
addEventListener("click", () => showProblem(statusProblem), { capture: true });
addEventListener("submit", () => showProblem(statusProblem), { capture: true });
addEventListener("hashchange", navigate);
byId("bind-password").addEventListener("change", navigate);
refresh();
navigate();
