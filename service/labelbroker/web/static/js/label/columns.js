// The order in which a row's columns are shown: what is to be read or looked at comes first.

import { sessionId } from "../address.js";
import { deviceStore } from "../storage.js";
import { isFilled, isImage, isRecord, webAddress } from "./values.js";

const LONG_TEXT = 60;
const MOST_TEXTS = 3;
const FEW_COLUMNS = 12;
const SENTENCE_WORDS = 4;
const NAMES_A_TEXT = /(^|[^a-z])(text|comment|review|message|post|tweet|sentence|body|content)$/i;
const WORD_SIGNS = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}]/gu;

// The longest text seen in each column, so that a short one keeps its column's place.
const memoryKey = `texts.${sessionId}`;
const longest = new Map(deviceStore.get(memoryKey) ?? []);

/** Three lists of `[name, value]`: those that lead, the question's columns, and the others. */
export function arrange({ x, data }) {
  const question = Array.isArray(x)
    ? x.map((value, at) => [`x${at}`, value])
    : Object.entries(x);
  const others = Object.entries(isRecord(data) ? data : { Details: data }).filter(isFilled);
  const all = [...others, ...question.filter(isFilled)];
  const texts = leadingTexts(all);
  const leading = all.filter((column) => texts.includes(column) || isImage(column[1]));
  const follows = (column) => !leading.includes(column);
  return { leading, question: question.filter(follows), others: others.filter(follows) };
}

function leadingTexts(columns) {
  columns.forEach(remember);
  const long = columns.filter(([name]) => longest.has(name));
  if (long.length)
    return long.sort(([a], [b]) => longest.get(b) - longest.get(a)).slice(0, MOST_TEXTS);
  // No long text has come yet. Among many columns, a few words are more likely a group's name.
  const isSentence = (value) =>
    columns.length <= FEW_COLUMNS && proseLength(value) && wordCount(value) >= SENTENCE_WORDS;
  return columns
    .filter(([name, value]) => isSentence(value) || (NAMES_A_TEXT.test(name) && isText(value)))
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, 1);
}

function remember([name, value]) {
  const length = proseLength(value);
  if (length <= (longest.get(name) ?? LONG_TEXT)) return;
  longest.set(name, length);
  deviceStore.set(memoryKey, [...longest]);
}

/** About how many letters it would take in English. A key or a path is no prose, however long. */
function proseLength(value) {
  if (!isText(value) || /^[!-~]*$/.test(value)) return 0;
  const breaks = value.trim().includes("\n") ? LONG_TEXT : 0;
  return value.length + 2 * wordSigns(value) + breaks;
}

function wordCount(text) {
  return text.trim().split(/\s+/).length + wordSigns(text) / 2;
}

function wordSigns(text) {
  return text.match(WORD_SIGNS)?.length ?? 0;
}

function isText(value) {
  return typeof value === "string" && !webAddress(value);
}
