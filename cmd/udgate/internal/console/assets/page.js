// What the pages share. Text from the server only ever becomes a text node.

/** @typedef {string | number | {text: string, kind: string} | HTMLElement} Cell */

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => document.getElementById(id);

/**
 * A relative URL would inherit a login from the address bar, which fetch refuses.
 * @type {(path: string) => URL}
 */
export const apiURL = (path) => new URL(`api/${path}`, location.origin + location.pathname);

/**
 * Gives a time in the browser's zone, with its offset, as the commands read it.
 * @param {string} time
 * @returns {string}
 */
export function when(time) {
  if (time.startsWith("0001")) return "never";
  const date = new Date(time), east = -date.getTimezoneOffset();
  const offset = [Math.floor(Math.abs(east) / 60), Math.abs(east) % 60].map((n) => String(n).padStart(2, "0")).join(":");
  return `${date.toLocaleString("sv")}${east < 0 ? "-" : "+"}${offset}`;
}

/**
 * Spells out each character that would hide itself, or turn the text around it.
 * @type {(text: string) => string}
 */
export const visible = (text) => text.replace(/[\p{Cc}\p{Cf}]/gu, (c) => `\\u{${c.codePointAt(0).toString(16)}}`);

/**
 * @param {string} tag
 * @param {object} properties
 * @param {...(string | HTMLElement)} children
 * @returns {HTMLElement}
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @type {(text: string, action: () => unknown, className?: string) => HTMLElement} */
export const button = (text, action, className = "") => make("button", { type: "button", className, onclick: action }, text);

/** What udgate has answered in place of a result. It is no fault of the page. */
export class Refusal extends Error {}

/**
 * Calls the console's API: a GET, or with a body a POST.
 * @param {string} path
 * @param {object} [body]
 * @param {Record<string, string>} [headers]
 * @returns {Promise<any>}
 */
export async function api(path, body, headers) {
  const response = await fetch(apiURL(path), body && { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Refusal(await response.text());
  return response.json();
}

/**
 * Shows a problem above the page, or with "" hides it.
 * @param {string} text
 */
export function showProblem(text) {
  byId("problem").textContent = text;
  byId("problem").hidden = text === "";
}

/**
 * Fills a table. Numbers, and the headings above them, are set to the right.
 * @param {string} id
 * @param {string[]} headings
 * @param {Cell[][]} rows
 * @param {string} [empty] what to say if there are no rows
 */
export function fill(id, headings, rows, empty = "None") {
  /** @type {(tag: string, cell: Cell, numeric: boolean) => HTMLElement} */
  const element = (tag, cell, numeric) => {
    const e = document.createElement(tag);
    e.append(typeof cell === "number" ? cell.toLocaleString("en", { maximumFractionDigits: 2 }) : cell.text ?? cell);
    e.className = numeric ? "number" : cell.kind ?? "";
    return e;
  };
  /** @type {(tag: string, cells: Cell[]) => HTMLElement} */
  const row = (tag, cells) => {
    const tr = document.createElement("tr");
    tr.append(...cells.map((cell, i) => element(tag, cell, typeof rows[0]?.[i] === "number")));
    return tr;
  };
  byId(id).replaceChildren(...(rows.length ? [row("th", headings), ...rows.map((cells) => row("td", cells))] : [row("th", [empty])]));
}
