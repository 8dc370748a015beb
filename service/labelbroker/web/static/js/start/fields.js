// The form's fields, and what its steps share.

import { button, byId, el, notice, redraw } from "../dom.js";
import { count } from "../format.js";
import { parseNumber } from "../numbers.js";

const VALUES_SHOWN = 6;
const YES = /^(yes|y|true|1)$/i;
const NO = /^(no|n|false|0)$/i;

export const form = byId("settings");
export const fields = form.elements;

/** Something is yet to be answered, and nothing is wrong. */
export class Unanswered extends Error {}

export const text = (name) => fields[name].value.trim() || null;
export const number = (name) => text(name) && parseNumber(text(name));

export const figure = (name) => text(name) && parseNumber(text(name).replace(/^±|\s*%$/g, ""));

/** For a change that no field made. */
export function announceChange() {
  form.dispatchEvent(new Event("change"));
}

export function holdsYesOrNo({ values }) {
  return values.length > 0 && values.every((value) => YES.test(value) || NO.test(value));
}

export function sameName(first, second) {
  const key = (name) => name.toLowerCase().replace(/[\s_]/g, "");
  return key(first) === key(second);
}

/** Offer these names, and keep the chosen one if it is among them. */
export function offer(select, none, names) {
  const chosen = select.value;
  redraw(
    select,
    el("option", { value: "" }, none),
    names.map((name) => el("option", { value: name }, name)),
  );
  select.value = names.includes(chosen) ? chosen : "";
}

export function suggestion(sentence, answer, onAccept) {
  const accept = () => {
    onAccept();
    announceChange();
  };
  const row = el(
    "div",
    { class: "row" },
    el("p", { class: "grow" }, sentence),
    button(answer, accept),
  );
  return notice("info", row);
}

export function examples(column) {
  const isGrouped = column.type === "category" && column.values.length > 0;
  const values = isGrouped ? column.values : column.examples;
  const more = values.length - VALUES_SHOWN;
  return el(
    "p",
    { class: "examples" },
    values.slice(0, VALUES_SHOWN).map((value) => el("span", {}, value)),
    more > 0 && `and ${count(more)} more`,
  );
}
