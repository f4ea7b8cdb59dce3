// What the pages share. Text from the server only ever becomes a text node.

/** @typedef {string | number | {text: string, kind: string} | HTMLElement} Cell */

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => document.getElementById(id);

/**
 * Calls the console's API: a GET, or with a body a POST.
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function api(path, body) {
  // A relative URL would inherit a login from the address bar, which fetch refuses.
  const url = new URL(`api/${path}`, location.origin + location.pathname);
  const response = await fetch(url, body && { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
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
