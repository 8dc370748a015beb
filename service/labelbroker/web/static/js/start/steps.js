// The steps together. Each column belongs to one of them at most, and their answers are settings.

import { BudgetStep } from "./budget-step.js";
import { GuessesStep } from "./guesses-step.js";
import { LabelStep } from "./label-step.js";
import { OtherColumns } from "./other-columns.js";
import { QuestionStep } from "./question-step.js";

export class Steps {
  budget = new BudgetStep();
  others = new OtherColumns();
  #label = new LabelStep();
  #question = new QuestionStep();
  #guesses = new GuessesStep();

  /** Forget what was chosen for any other column. */
  keepAmong(columns) {
    for (const step of [this.#question, this.#guesses, this.others]) step.keepAmong(columns);
  }

  show(table) {
    const without = (...lists) =>
      table.columns.filter(({ name }) => !lists.some((names) => names.includes(name)));
    const [label, question, guesses] = [this.#label, this.#question, this.#guesses];
    question.show(table, without(label.taken, guesses.taken), label.kind);
    const free = without(label.taken, question.taken, guesses.taken);
    label.show(table, free);
    guesses.show(table, free, label.kind);
    this.others.show(without(label.taken, question.fitted, guesses.taken));
  }

  get settings() {
    const { label, roles, ...known } = this.#label.settings;
    const [question, budget] = [this.#question.settings(this.#label.kind), this.budget.settings];
    const isThePapers = budget.strategy === "stratified"; // it takes no hints, and cannot roll
    return {
      source: "pool",
      rounds: isThePapers ? "strict" : "rolling",
      label: { ...label, transform: this.#question.logsLabel ? "log" : null },
      hints: isThePapers ? null : "rest",
      guesses: this.#guesses.taken.length ? this.#guesses.taken : null,
      roles: { ...this.others.roles, ...roles },
      ...known,
      ...question,
      ...budget,
    };
  }
}
