// A typed label: its number, within the label's range, or what is wrong with it.

import { button, el } from "./dom.js";
import { NumberError, parseNumber } from "./numbers.js";

export function parseLabel(text, label) {
  const value = parseNumber(text);
  if (value < (label?.min ?? -Infinity)) {
    throw new NumberError("out_of_range", `${value} is below the lowest allowed, ${label.min}.`);
  }
  if (value > (label?.max ?? Infinity)) {
    throw new NumberError("out_of_range", `${value} is above the highest allowed, ${label.max}.`);
  }
  if (label?.transform && value <= 0) {
    throw new NumberError("out_of_range", "It must be above 0, since its logarithm is used.");
  }
  return value;
}

/** The error in words. An ambiguous number gets a button for each reading, which submits it. */
export function labelProblem(error, input) {
  const choose = (value) => () => {
    input.value = value;
    input.focus();
    input.form.requestSubmit();
  };
  const choices = (error.readings ?? []).map((value) => button(`${value}`, choose(value)));
  return [
    el("p", { class: "problem" }, error.message, choices.length > 0 && " Which do you mean?"),
    choices.length > 0 && el("div", { class: "row" }, choices),
  ];
}
