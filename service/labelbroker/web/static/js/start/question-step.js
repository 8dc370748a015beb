// Step 2: what the user wants to know, as features, a focus and a family.

import { byId } from "../dom.js";
import { Unanswered, fields, form, offer } from "./fields.js";
import { Picker } from "./picker.js";

const FAMILIES = { yesNo: "logistic", count: "poisson" };
const INFERRED = ["number", "category", "date"];

export class QuestionStep {
  #effects = new Picker(byId("effects"), "The effect of", { hasForms: true });
  #given = new Picker(byId("given"), "Holding fixed", { hasForms: true });
  #every = new Picker(byId("every"), "The effects of", { hasForms: true });
  #proposed = [];
  #table;

  get question() {
    return fields.question.value;
  }

  /** Those of "all columns" are left out: another step may take one from there. */
  get taken() {
    return this.question === "all" ? [] : this.fitted;
  }

  get fitted() {
    if (this.question === "mean") return fields.groups.value ? [fields.groups.value] : [];
    return this.#pickers.flatMap((picker) => picker.names);
  }

  keepAmong(columns) {
    for (const picker of [this.#effects, this.#given, this.#every]) picker.keepAmong(columns);
    this.#proposed = this.#proposed.filter((name) => columns.some((each) => each.name === name));
  }

  /** `available` are the columns that the other steps have not taken. */
  show(table, available, kind) {
    this.#table = table;
    const usable = available.filter(({ type }) => type);
    if (this.question === "all") this.#listEvery(usable);
    for (const picker of [this.#effects, this.#given, this.#every]) picker.keepAmong(usable);
    for (const picker of this.#pickers)
      picker.show(usable.filter(({ name }) => !this.fitted.includes(name)));
    const groupable = usable.filter(({ values }) => values.length > 1).map(({ name }) => name);
    offer(fields.groups, "No groups: all rows together", groupable);
    offer(fields.varying, "Nothing: it is the same for all rows", this.#given.names);

    for (const node of form.querySelectorAll("[data-questions]"))
      node.hidden = node.dataset.questions !== this.question;
    byId("mean-title").textContent = kind === "yesNo" ? "The share of yes" : "The average";
    byId("varying").hidden = this.question !== "some" || !this.#given.names.length;
    byId("log").hidden = this.question === "mean" || kind !== "amount";
    byId("gaps").hidden = !this.fitted.some((name) => this.#hasGaps(name));
  }

  get logsLabel() {
    return !byId("log").hidden && fields.logs.checked;
  }

  settings(kind) {
    if (this.question === "mean") {
      // With no intercept, each coefficient of a line is one group's own mean or share.
      const features = this.fitted.map((name) => this.#withGaps({ name, type: "category" }));
      return { features, intercept: !features.length, focus: features.length ? this.fitted : null };
    }
    const [first] = this.#pickers;
    if (!first.names.length) throw new Unanswered("Add a column whose effect you want in step 2.");
    const features = this.#pickers.flatMap((picker) => picker.features);
    const varying = !byId("varying").hidden && fields.varying.value;
    const products = varying ? first.names.map((name) => [name, varying]) : [];
    const focus = [...first.names, ...products.map((pair) => pair.join(":"))];
    return {
      family: FAMILIES[kind] ?? "linear",
      features: [
        ...features.map((feature) => this.#withGaps(feature)),
        ...products.map((interaction) => ({ interaction })),
      ],
      focus: this.question === "some" ? focus : null,
    };
  }

  get #pickers() {
    return { mean: [], some: [this.#effects, this.#given], all: [this.#every] }[this.question];
  }

  /** Not ids, texts, or what is named like the label or a guess. The user's own changes stay. */
  #listEvery(usable) {
    const proposed = usable.filter(({ role, shown }) => INFERRED.includes(role) && shown);
    const names = proposed.map(({ name }) => name);
    for (const name of this.#proposed) if (!names.includes(name)) this.#every.remove(name);
    for (const column of proposed)
      if (!this.#proposed.includes(column.name)) this.#every.add(column);
    this.#proposed = names;
  }

  #hasGaps(name) {
    return this.#table.columns.some((each) => each.name === name && each.filled < this.#table.rows);
  }

  #withGaps(feature) {
    const keeps = fields.keepGaps.checked && this.#hasGaps(feature.name);
    return keeps ? { ...feature, missing: "flag" } : feature;
  }
}
