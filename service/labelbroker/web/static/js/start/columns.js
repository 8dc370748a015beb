// The inferred columns, and the user's changes to them.

import { byId, el, fill } from "../dom.js";
import { count, counted } from "../format.js";

const ROLES = {
  number: "Number",
  category: "Category",
  data: "Context only",
  label: "The label",
};
const PROXY_ROLE = { proxy: "A guess" };
const LEVELS_SHOWN = 6;

export class Columns {
  #inferred = [];
  #chosen = new Map();
  #onChange;

  /** `onChange` gets the column's name and its new role. */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  reset() {
    this.#chosen.clear();
    this.show([]);
  }

  show(inferred) {
    // The label's name can change the roles while the user is already on one of these.
    const body = byId("columns").tBodies[0];
    const focused = [...body.querySelectorAll("select")].indexOf(document.activeElement);
    this.#inferred = inferred;
    fill(
      body,
      inferred.map((column) => this.#row(column)),
    );
    body.querySelectorAll("select")[focused]?.focus();
    byId("columns").hidden = !inferred.length;
    byId("no-id").hidden = !inferred.length || this.named("id").length > 0;
  }

  named(role) {
    return this.#having(role).map((column) => column.name);
  }

  get features() {
    return this.#having("number", "category").map((column) => ({
      name: column.name,
      type: this.#role(column),
      missing: column.missing ?? "skip",
    }));
  }

  get isAdjusted() {
    return this.#inferred.some((column) => this.#role(column) !== column.role);
  }

  /** With the intercept, as far as the levels are known. */
  get coefficients() {
    const levels = this.#having("category").map((column) => Math.max(column.levels.length - 1, 1));
    return levels.reduce((sum, each) => sum + each, 1 + this.#having("number").length);
  }

  #role(column) {
    return column.role === "id" ? "id" : (this.#chosen.get(column.name) ?? column.role);
  }

  #having(...roles) {
    return this.#inferred.filter((column) => roles.includes(this.#role(column)));
  }

  #row(column) {
    const isProxy = column.name.trim().toLowerCase() === "proxy";
    const roles =
      column.role === "id" ? { id: "Row ID" } : { ...ROLES, ...(isProxy && PROXY_ROLE) };
    const options = Object.entries(roles).map(([value, text]) =>
      el("option", { value, selected: value === this.#role(column) }, text),
    );
    const onchange = ({ target }) => {
      this.#chosen.set(column.name, target.value);
      row.dataset.role = target.value;
      this.#onChange(column.name, target.value);
    };
    const row = el(
      "tr",
      { "data-role": this.#role(column) },
      el("th", { scope: "row" }, el("span", { class: "name" }, column.name), description(column)),
      el("td", {}, el("select", { "aria-label": `Use ${column.name} as`, onchange }, options)),
    );
    return row;
  }
}

function description({ role, reason, examples, levels, empties, missing }) {
  const more = levels.length - LEVELS_SHOWN;
  const values = levels.length ? levels.slice(0, LEVELS_SHOWN) : examples;
  const isFeature = role === "number" || role === "category";
  return [
    el(
      "p",
      { class: "examples" },
      values.map((value) => el("span", {}, value)),
      more > 0 && `and ${count(more)} more`,
    ),
    !isFeature && el("p", { class: "muted" }, `${reason[0].toUpperCase()}${reason.slice(1)}.`),
    isFeature &&
      empties > 0 &&
      missing === "skip" &&
      el("p", { class: "caution" }, `${counted(empties, "empty cell")}: such rows are left out.`),
  ];
}
