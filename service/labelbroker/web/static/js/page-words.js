// The service gives advice in the API's terms. Here it becomes what can be done on the pages.

import { plainWords } from "./format.js";

const KEEP_GAPS = "tick “Keep rows with empty cells” when you set up a session";
const STRATIFIED =
  "The stratified method gives only the effects of all columns on an amount or a rating, with no " +
  "guesses, known labels, weights or penalty. Choose “Adaptive” under “More options”.";
const ADVICE = [
  [
    /give it the role "feature" in the `roles` of a new session/,
    "choose it under “What do you want to know?” when you set up a session",
  ],
  [
    /give its name as `label\.name` in a new session/,
    "choose it as the label when you set up a session",
  ],
  [/ If not, a role for it in `roles` says so\./, ""],
  [/list the `features` of a new session, and give these "missing": "flag"/, KEEP_GAPS],
  [/give those features "missing": "flag" in a new session/, KEEP_GAPS],
  [/Name the ones to use in `features`/, "Remove the other columns from the file"],
  [/leave (it|a category) out of `features`/, "leave $1 out of the question"],
  [/without it in `features`/, "that leaves it out of the question"],
  [/name it in `guesses`/, "choose it as a guess"],
  [/Take it out of `(features|guesses)`/, "Choose it as the label, or rename the label"],
  [/declare the column as a category/, "use the column as “Groups”"],
  [/a level, declare the column's `levels`/, "a level, rename it in the file"],
  [/differ, declare the column's `levels`/, "differ, rename one in the file"],
  [/, and `proxy` is not switched on/, ""],
  [/Send .*, or null to skip the point\./, "Mend it in the file."],
  [/ Send more\./, ""],
  [/Send the rows that do, or if the name is misspelt.*/, "Choose another column, or none."],
  [/Strategy 'stratified' is .* Use strategy 'adaptive' or 'uniform'\./, STRATIFIED],
  [
    /Send (a stream in parts, .* pool|it in (several )?parts)/,
    "Use a file with a random part of the rows",
  ],
  [
    /the session with "known_labels": .*/,
    "the session with that one as the “Column with labels that you already have”.",
  ],
  [/call `finish`/, "press “Finish now”"],
  [/To replace it, PUT .*/, "Empty that cell and upload the sheet again, which keeps the label."],
];

const NOUNS = { point: "row", query: "row", level: "group", feature: "column", stage: "round" };
const API_NOUN = /(?<!decimal |percentage |=)\b(point|query|queries|level|feature|stage)(s?)\b/g;
const QUOTED = /((?<!\w)'.*?'(?!\w)|“.*?”)/;

/** A message with a person's nouns for the API's, except in the user's own quoted names. */
export function inPageWords(message) {
  const advised = ADVICE.reduce((text, [api, page]) => text.replace(api, page), message);
  const reworded = (text) =>
    text
      .replace(API_NOUN, (_, noun, plural) => (noun === "queries" ? "rows" : NOUNS[noun] + plural))
      .replace("target_margin", "the target margin");
  const parts = plainWords(advised).split(QUOTED);
  return parts.map((part, at) => (at % 2 ? part : reworded(part))).join("");
}
