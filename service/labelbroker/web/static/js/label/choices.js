// A label's choices as buttons, each with one key.

import { button, el } from "../dom.js";
import { withUnit } from "../format.js";

const KEYS = [..."1234567890abcdefghijklmnopqrstuvwxyz"];

export function choiceButtons(choices, onChoose) {
  const keys = keysFor(choices.map(({ name }) => name.trim().toLowerCase()));
  return choices.map(({ name, value }, at) =>
    button(
      [el("bdi", {}, name), keys[at] && el("kbd", { "aria-hidden": "true" }, keys[at].toUpperCase())],
      () => onChoose(value),
      { "aria-keyshortcuts": keys[at] },
    ),
  );
}

export function answerInWords(value, label) {
  return label?.choices?.find((each) => each.value === value)?.name ?? withUnit(value, label);
}

/** Initials where they differ. Otherwise the row of digits, but never a 1 for the answer 0. */
function keysFor(names) {
  const initials = names.map((name) => name[0]);
  if (new Set(initials).size === names.length && initials.every((key) => KEYS.includes(key)))
    return initials;
  const hasDigits = names.some((name) => /^[-−+]?\d/.test(name));
  const spare = KEYS.filter((key) => !names.includes(key) && !(hasDigits && /\d/.test(key)));
  return names.map((name) => (KEYS.includes(name) ? name : spare.shift()));
}
