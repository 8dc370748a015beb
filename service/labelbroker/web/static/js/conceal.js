// Which of a point's data would anchor an answer: the label's own column, or a guess of it.
// The names cover those that `labelbroker.tables` takes for the label; a test holds that.

const ANSWER_NAMES = new Set([
  "label",
  "target",
  "groundtruth",
  "ytrue",
  "y",
  "response",
  "outcome",
]);
const GUESS_WORDS = /^(proxy|guess|pred|predicted|prediction|estimate|estimated|yhat|ypred)$/;
const QUALIFIERS = new Set(
  "log ln log10 sqrt true actual final measured observed value label target in usd eur gbp k kg g m cm mm pct".split(
    " ",
  ),
);
const LONGEST_ANSWER = 40;

/** Whether this field must stay hidden. A photo or a review is shown whatever its name. */
export function isAnchor(name, value, labelName, siblings) {
  return couldBeAnswer(value) && namesAnswer(name, labelName, siblings);
}

/** `siblings` are the names beside this one: next to x and z, y is a coordinate. */
export function namesAnswer(name, labelName, siblings) {
  if (labelName && isLike(name, labelName)) return true;
  const key = words(name).join("").replace(/s$/, "");
  if (key === "y")
    return !["x", "z"].every((axis) => siblings.some((each) => each.toLowerCase() === axis));
  return ANSWER_NAMES.has(key) || words(name).some((word) => GUESS_WORDS.test(word));
}

function couldBeAnswer(value) {
  if (typeof value === "object") return value !== null;
  if (typeof value !== "string") return true;
  return value.length <= LONGEST_ANSWER && /\p{Nd}/u.test(value) && !/^https?:/i.test(value);
}

function isLike(name, labelName) {
  const [own, label] = [coreWords(name), coreWords(labelName)];
  if (!own.length || !label.length) return name.trim() === labelName.trim();
  return (
    label.every((word) => own.includes(word)) ||
    label.slice(-own.length).join() === own.join() ||
    words(name).join("") === words(labelName).join("") ||
    isSlip(own.join(""), label.join(""))
  );
}

function words(name) {
  return (
    name
      .normalize("NFKC")
      .replace(/([a-z])([A-Z])/g, "$1 $2")
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu) ?? []
  );
}

function coreWords(name) {
  const unbracketed = words(name.slice(0, 200).replace(/\([^()]*\)|\[[^[\]]*\]/g, " "));
  const all = unbracketed.length ? unbracketed : words(name.slice(0, 200));
  const kept = all.filter((word) => !QUALIFIERS.has(word));
  return (kept.length ? kept : all).map((word) =>
    word.length > 3 ? word.replace(/s$/, "") : word,
  );
}

/** Whether nine in ten letters agree, in order. */
function isSlip(first, second) {
  if (first[0] !== second[0]) return false;
  let shared = new Array(second.length + 1).fill(0);
  for (const letter of first.split("")) {
    const next = [0];
    for (let at = 0; at < second.length; at += 1) {
      next.push(letter === second[at] ? shared[at] + 1 : Math.max(shared[at + 1], next[at]));
    }
    shared = next;
  }
  return (2 * shared.at(-1)) / (first.length + second.length) >= 0.9;
}
