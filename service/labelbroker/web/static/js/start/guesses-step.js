// Step 3: the columns that guess the label.

import { byId, redraw } from "../dom.js";
import { holdsYesOrNo, suggestion } from "./fields.js";
import { Picker } from "./picker.js";

const MOST_SUGGESTIONS = 3;
const MODELS = /(^|[^a-z])(llm|ai|gpt|chatgpt|claude|gemini|llama|judge|classifier)([^a-z]|$)/i;

export class GuessesStep {
  #picker = new Picker(byId("guesses"), "Guesses", { hasForms: false });

  get taken() {
    return this.#picker.names;
  }

  keepAmong(columns) {
    this.#picker.keepAmong(columns);
  }

  /** `free` are the table's columns that no step has taken. */
  show(table, free, kind) {
    const usable = free.filter(({ type }) => type);
    this.#picker.show(usable);
    const isNamedSo = ({ name, shown }) => !shown || MODELS.test(name);
    const alike = kind === "yesNo" && !this.taken.length ? usable.filter(holdsYesOrNo) : [];
    const isFilled = ({ filled }) => 2 * filled > table.rows;
    const likely = new Set([...usable.filter(isNamedSo), ...alike].filter(isFilled));
    redraw(
      byId("guess-suggestions"),
      [...likely]
        .slice(0, MOST_SUGGESTIONS)
        .map((column) =>
          suggestion(`“${column.name}” may be a guess.`, "It is", () => this.#picker.add(column)),
        ),
    );
  }
}
