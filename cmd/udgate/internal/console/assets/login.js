// Who the pages that read and change the directory bind as.
import { byId } from "./page.js";

/** @returns {Record<string, string>} no header, for the console's own login */
export function loginHeaders() {
  const name = byId("bind-name").value;
  const bytes = new TextEncoder().encode(`${name}:${byId("bind-password").value}`);
  return name ? { "Udgate-Login": btoa(String.fromCharCode(...bytes)) } : {};
}
