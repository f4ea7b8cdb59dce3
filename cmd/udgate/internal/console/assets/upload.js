// Loading a file. Its dry run is the preview, and must come before the load.
import { apiURL, byId, make } from "./page.js";
import { loginHeaders } from "./login.js";

/** @typedef {{Added: number, Changed: number, Skipped: number, Failed: number, Unknown: number, NotRun: number, Notes: string[], Failures: string[], Problem: string}} Report */

let planName = "";

/**
 * Sends the file. The server reads it as fast as it loads it, so the upload shows the progress.
 * @param {boolean} dryRun
 * @returns {Promise<Report>}
 */
function send(dryRun) {
  const body = new FormData();
  body.append("options", JSON.stringify({
    plan: planName, dryRun, update: byId("upload-update").checked, clearKeys: byId("upload-clear-keys").checked,
    transportKey: byId("upload-transport-key").value, transportIV: byId("upload-transport-iv").value, op: byId("upload-op").value,
  }));
  body.append("file", byId("upload-file").files[0]);
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", apiURL("subscriber/load"));
    for (const [name, value] of Object.entries(loginHeaders())) request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => event.loaded < event.total ? (byId("upload-progress").value = event.loaded / event.total) : byId("upload-progress").removeAttribute("value");
    request.onload = () => (request.status === 200 ? resolve(JSON.parse(request.responseText)) : reject(new Error(request.responseText)));
    request.onerror = () => reject(new Error("The upload has broken off, or the file has changed since it was chosen. Choose it again: to load it twice is safe."));
    request.send(body);
  });
}

function forgetPreview() {
  byId("upload-load").disabled = true;
  byId("upload-preview").disabled = byId("upload-file").files.length === 0;
  byId("upload-summary").textContent = byId("upload-problem").textContent = "";
  byId("upload-lines").replaceChildren();
}

/** @param {boolean} dryRun */
async function run(dryRun) {
  forgetPreview();
  byId("upload-options").disabled = byId("upload-preview").disabled = true;
  byId("upload-progress").hidden = false;
  try {
    const r = await send(dryRun);
    byId("upload-summary").textContent = dryRun
      ? `Preview: ${r.Added} would be added, ${r.Changed} changed, ${r.Skipped} skipped and ${r.Failed} refused. Nothing has changed yet.`
      : `${r.Added} added, ${r.Changed} changed, ${r.Skipped} skipped, ${r.Failed} failed, ${r.Unknown} with an unknown outcome, ${r.NotRun} not run.`;
    byId("upload-problem").textContent = r.Problem;
    const unlisted = r.Failed + r.Unknown - r.Failures.length;
    byId("upload-lines").replaceChildren(
      ...r.Notes.map((note) => make("li", { className: "note" }, note)),
      ...[...r.Failures, ...(unlisted > 0 ? [`and ${unlisted} more`] : [])].map((failure) => make("li", { className: "bad" }, failure)));
    byId("upload-load").disabled = !dryRun || r.Problem !== "" || r.Added + r.Changed === 0;
  } catch (error) {
    byId("upload-problem").textContent = error.message;
  } finally {
    byId("upload-options").disabled = byId("upload-preview").disabled = false;
    byId("upload-progress").hidden = true;
  }
}

/** @param {string} name of the plan */
export function openUpload(name) {
  planName = name;
  byId("upload").showModal();
}

byId("upload-options").addEventListener("input", forgetPreview);
byId("upload-preview").addEventListener("click", () => run(true));
byId("upload-load").addEventListener("click", () => run(false));
byId("upload").addEventListener("close", () => (byId("upload-form").reset(), forgetPreview())); // the form may hold keys
