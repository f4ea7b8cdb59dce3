// The inputs for a plan's fields.
import { make } from "./page.js";

/** @typedef {{name: string, hint: string, default: string, choices: string[] | null, many: boolean, identity: boolean, sim: boolean, key: boolean}} Field */
/** @typedef {{name: string, identities: string[], groups: {title: string, fields: Field[]}[], actions: {name: string, set: Record<string, string>}[]}} Plan */

/**
 * Returns a label and an input that remembers the value it started with.
 * @param {string} form the start of the input's id
 * @param {Field} field
 * @param {string} value
 * @param {string} placeholder
 * @returns {HTMLElement[]}
 */
export function fieldRow(form, field, value, placeholder) {
  let input = make("input", { placeholder, type: field.key ? "password" : "text", autocomplete: field.key ? "new-password" : "off", spellcheck: false });
  if (field.choices && !field.many) {
    const choices = [...new Set(["", ...field.choices, value])];
    input = make("select", {}, ...choices.map((choice) => new Option(choice || (field.default && placeholder === field.default ? `${placeholder} (default)` : ""), choice)));
  }
  Object.assign(input, { id: `${form}-${field.name}`, name: field.name, value, title: field.hint });
  input.dataset.initial = input.value;
  input.addEventListener("input", () => input.classList.toggle("edited", input.value !== input.dataset.initial));
  return [make("label", { htmlFor: input.id }, field.name), input];
}

/**
 * Returns the text of each input that has been changed.
 * @param {HTMLElement} form
 * @returns {Record<string, string>}
 */
export function editedValues(form) {
  const edited = [...form.querySelectorAll("[data-initial]")].filter((input) => input.value !== input.dataset.initial);
  return Object.fromEntries(edited.map((input) => [input.name, input.value]));
}
