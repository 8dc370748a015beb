// The inferred columns, and the user's corrections to them.

import { byId, el, fill } from "../dom.js";
import { count, counted } from "../format.js";
import { inPageWords } from "../page-words.js";

// A use is a feature's type, or else the column's role.
const TYPES = { number: "Number", category: "Category", date: "Date" };
const USES = {
  ...TYPES,
  shown: "Context only",
  hidden: "Hidden",
  guess: "A guess",
  label: "The label",
};
const LEVELS_SHOWN = 6;

export class Columns {
  #inferred = [];
  #chosen = new Map();
  #onChange;

  /** `onChange` gets the column's name and its new use. */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  reset() {
    this.#chosen.clear();
    this.show([]);
  }

  /** Besides a use, "feature" will do, and leaves the type to the service. */
  choose(name, use) {
    this.#chosen.set(name, use);
    this.#onChange(name, use);
  }

  show(inferred) {
    // An answer can come while the user is already on one of these.
    const body = byId("columns").tBodies[0];
    const focused = [...body.querySelectorAll("select")].indexOf(document.activeElement);
    this.#inferred = inferred;
    if (inferred.length) this.#forgetAbsent();
    fill(
      body,
      inferred.map((column) => this.#row(column)),
    );
    body.querySelectorAll("select")[focused]?.focus();
    byId("columns").hidden = !inferred.length;
    byId("no-id").hidden = !inferred.length || this.named("id").length > 0;
  }

  named(use) {
    return this.#having(use).map((column) => column.name);
  }

  /** The corrections, as a session's settings. */
  get corrections() {
    const roles = [...this.#chosen].map(([name, use]) => [name, use in TYPES ? "feature" : use]);
    const proxy = roles.some(([name, role]) => role === "guess" && /^\s*proxy\s*$/i.test(name));
    return { roles: Object.fromEntries(roles), proxy };
  }

  /**
   * Null, which has them inferred again just as they were shown, unless a type or the keeping of
   * gaps was changed: no role can say those.
   */
  features(keepsGaps) {
    const fitted = this.#having(...Object.keys(TYPES));
    const isRetyped = (column) => this.#use(column) !== column.role;
    if (!keepsGaps && !fitted.some(isRetyped)) return null;
    return fitted.map((column) => ({
      name: column.name,
      type: this.#use(column),
      missing: keepsGaps || (isRetyped(column) && column.empties) ? "flag" : column.missing,
    }));
  }

  /** With the intercept, as far as the levels are known. */
  get coefficients() {
    const sizes = this.#having(...Object.keys(TYPES)).map(
      ({ levels, missing }) => Math.max(levels.length - 1, 1) + (missing === "flag"),
    );
    return sizes.reduce((sum, each) => sum + each, 1);
  }

  /** Another sheet or header brings other columns. A typed name takes the file's spelling. */
  #forgetAbsent() {
    const key = (name) => name.toLowerCase().replace(/[\s_]/g, "");
    const names = this.#inferred.map(({ name }) => name);
    const spelt = (name) =>
      names.includes(name) ? name : names.find((each) => key(each) === key(name));
    const chosen = [...this.#chosen].map(([name, use]) => [spelt(name), use]);
    this.#chosen = new Map(chosen.filter(([name]) => name !== undefined));
  }

  #use({ name, role, session_role: sessionRole }) {
    const chosen = this.#chosen.get(name);
    if (role === "id") return role;
    if (chosen in USES) return chosen;
    return role in TYPES ? role : sessionRole;
  }

  #having(...uses) {
    return this.#inferred.filter((column) => uses.includes(this.#use(column)));
  }

  #row(column) {
    const use = this.#use(column);
    const options = Object.entries(use === "id" ? { id: "Row ID" } : USES).map(([value, text]) =>
      el("option", { value, selected: value === use }, text),
    );
    const onchange = ({ target }) => this.choose(column.name, target.value);
    return el(
      "tr",
      { class: !(use in TYPES) && "unfitted" },
      el(
        "th",
        { scope: "row" },
        el("span", { class: "name" }, column.name),
        description(column, this.#chosen.has(column.name)),
      ),
      el(
        "td",
        {},
        el("select", { "aria-label": `Use ${column.name} as`, onchange }, options),
        el(
          "p",
          { class: "sight muted" },
          column.shown ? "Annotators see it" : el("strong", {}, "Hidden from annotators"),
        ),
      ),
    );
  }
}

function description({ role, reason, examples, levels, empties, missing }, isCorrected) {
  const more = levels.length - LEVELS_SHOWN;
  const values = levels.length ? levels.slice(0, LEVELS_SHOWN) : examples;
  const isFeature = role in TYPES;
  return [
    el(
      "p",
      { class: "examples" },
      values.map((value) => el("span", {}, value)),
      more > 0 && `and ${count(more)} more`,
    ),
    !isFeature &&
      !isCorrected &&
      el("p", { class: "muted" }, inPageWords(`${reason[0].toUpperCase()}${reason.slice(1)}.`)),
    isFeature &&
      empties > 0 &&
      el(
        "p",
        { class: missing === "flag" ? "muted" : "caution gaps-skipped" },
        `${counted(empties, "empty cell")}: such rows are `,
        missing === "flag" ? "kept." : "left out.",
      ),
  ];
}
