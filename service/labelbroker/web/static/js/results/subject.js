// What a session is about, in words: its label, and its rows.

import { count, counted } from "../format.js";

const PLAIN_YES = /^(yes|y|true|1)$/i;

/**
 * `being` is set for a yes/no label, and follows "rows": "are toxic". `ofBeing` follows "odds".
 * `scale` is set for a rating.
 */
export function labelOf(session) {
  const { name, unit, choices = [], min, max } = session.label ?? {};
  const values = choices.map(({ value }) => value);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [min, max];
  const label = { name: name ?? "label", unit, range: [low ?? -Infinity, high ?? Infinity] };
  if (session.family === "logistic" || (values.length === 2 && low === 0 && high === 1)) {
    const yes = choices.find(({ value }) => value === 1)?.name ?? "yes";
    return { name: label.name, range: [0, 1], isShare: true, ...yesInWords(name, yes) };
  }
  if (session.family === "poisson") label.range[0] = Math.max(label.range[0], 0);
  if (values.length) {
    const end = (at) => {
      const word = choices.find(({ value }) => value === at).name;
      return word === `${at}` ? word : `${at} (${word})`;
    };
    label.scale = `on a scale from ${end(low)} to ${end(high)}`;
  }
  return label;
}

function yesInWords(name, yes) {
  const word = PLAIN_YES.test(yes) ? name?.match(/^(?:is[_ ])?(\p{L}+)\??$/iu)?.[1] : `“${yes}”`;
  if (word && !/^(label|answer|outcome|value|y)$/i.test(word))
    return { being: `are ${word}`, ofBeing: `of being ${word}` };
  const answer = name ? `“${yes}” for “${name}”` : `“${yes}”`;
  return { being: `have the answer ${answer}`, ofBeing: `of ${answer}` };
}

export const usableRows = (session) => session.points_seen - session.points_skipped;

/** The rows that an answer speaks of: "these 20,000 rows". */
export function rowsInScope(session, scope) {
  if (session.source !== "pool") return "the rows in the stream's population";
  const rows = usableRows(session);
  const weighted = session.weight ? `, weighted by ${session.weight},` : "";
  if (scope === "pool") return `these ${counted(rows, "row")}${weighted}`;
  return `the rows in the population behind these ${count(rows)}${weighted}`;
}

export function scopeInWords(session, scope) {
  if (session.source !== "pool")
    return "Intervals are about the population that the stream comes from.";
  if (scope === "pool")
    return "Intervals are about what labeling every one of these rows would give.";
  const sample = session.cluster ? `drawn at random by ${session.cluster}` : "a random sample";
  return `Intervals are about a wider population, from which these rows must be ${sample}.`;
}
