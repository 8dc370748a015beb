// Step 1: the label, its kind, and the labels that the file has already.

import { byId, redraw } from "../dom.js";
import { count, counted } from "../format.js";
import { parseNumber } from "../numbers.js";
import {
  Unanswered,
  fields,
  form,
  holdsYesOrNo,
  number,
  offer,
  sameName,
  suggestion,
  text,
} from "./fields.js";

const MOST_SUGGESTIONS = 3;

export class LabelStep {
  #table;
  #namedAfter = null;

  constructor() {
    fields.labelColumn.addEventListener("change", () => this.#adoptColumn());
  }

  get kind() {
    return fields.kind.value;
  }

  get taken() {
    return fields.labelColumn.value ? [fields.labelColumn.value] : [];
  }

  /** `free` are the table's columns that no step has taken. */
  show(table, free) {
    this.#table = table;
    const offered = table.columns.filter(
      (column) => column.type && (free.includes(column) || column === this.#column),
    );
    offer(
      fields.labelColumn,
      "None",
      offered.map(({ name }) => name),
    );
    for (const node of form.querySelectorAll("[data-kinds]"))
      node.hidden = !node.dataset.kinds.split(" ").includes(this.kind);
    byId("known").hidden = !this.#column;
    byId("known-count").textContent =
      `Use its ${counted(this.#column?.filled ?? 0, "filled cell")} as labels, at no cost`;
    fields.knownAreRandom.parentNode.hidden = !fields.useKnown.checked;
    const likely = this.#column ? [] : offered.filter((column) => this.#looksLabeled(column));
    redraw(
      byId("label-suggestions"),
      likely.slice(0, MOST_SUGGESTIONS).map((column) => this.#suggest(column)),
    );
  }

  get settings() {
    if (!text("labelName")) throw new Unanswered("Name the label in step 1.");
    const label = { name: text("labelName"), instructions: text("instructions"), ...this.#answers };
    const column = this.#column?.name;
    if (!column) return { label, roles: {} };
    if (!fields.useKnown.checked) return { label, roles: { [column]: "label" } };
    return { label, roles: {}, known_labels: { column, random: fields.knownAreRandom.checked } };
  }

  get #column() {
    return this.#table?.columns.find(({ name }) => name === fields.labelColumn.value && name);
  }

  get #answers() {
    if (this.kind === "rating") return { choices: ratings() };
    if (this.kind === "yesNo") {
      const choice = (word, value) => ({ name: text(word) ?? word, value });
      return { choices: [choice("no", 0), choice("yes", 1)] };
    }
    return {
      unit: text("unit"),
      min: this.kind === "count" ? 0 : number("min"),
      max: number("max"),
    };
  }

  /** It is only ever suggested: a guess or another amount, taken for labels, would bias all. */
  #looksLabeled(column) {
    if (column.filled === this.#table.rows) return false;
    if (column.role === "label") return true;
    const couldBeLabels = column.type === "number" || holdsYesOrNo(column);
    return couldBeLabels && 2 * column.filled <= this.#table.rows;
  }

  #suggest({ name, filled }) {
    const share = `${count(filled)} of ${counted(this.#table.rows, "row")}`;
    return suggestion(`“${name}” is filled in ${share}.`, "These are my labels", () => {
      fields.labelColumn.value = name;
      this.#adoptColumn();
      fields.labelColumn.focus();
    });
  }

  #adoptColumn() {
    const column = this.#column;
    if (!column) return;
    if (!text("labelName") || text("labelName") === this.#namedAfter)
      fields.labelName.value = this.#namedAfter = column.name;
    fields.useKnown.checked = column.filled < this.#table.rows;
    fields.knownAreRandom.checked = false;
    if (holdsYesOrNo(column)) {
      fields.kind.value = "yesNo";
    } else if (column.type === "category" && column.values.length === 2) {
      fields.kind.value = "yesNo";
      const isFirstYes = sameName(column.values[0], text("labelName"));
      [fields.no.value, fields.yes.value] = isFirstYes ? column.values.toReversed() : column.values;
    }
  }
}

/** Numbers stand for themselves, and words for 1, 2, 3 and so on. */
function ratings() {
  const typed = text("ratings") ?? fields.ratings.placeholder;
  const names = typed.split(/[,;]/).flatMap((name) => name.trim() || []);
  if (names.length < 3)
    throw new Error("List three or more answers, with commas. For two, choose “Yes or no”.");
  try {
    return names.map((name) => ({ name, value: parseNumber(name) }));
  } catch {
    return names.map((name, at) => ({ name, value: at + 1 }));
  }
}
