// The headline figures, the warnings and the small tables.

import { el, notice } from "../dom.js";
import { count, counted, fittedLabel, isColumnNote, rounded, withUnit } from "../format.js";
import { inPageWords } from "../page-words.js";
import { errorInWords, errorOf } from "./error.js";

const NOT_YET = ["–", "once there is a model"];

export function figures(session, model) {
  const { labels, budget, pending, skipped } = session;
  const rest = [
    pending > 0 && `${count(pending)} open`,
    skipped > 0 && `${count(skipped)} skipped`,
  ].filter(Boolean);
  const progress = el("progress", { value: labels, max: budget, "aria-hidden": "true" });
  return [
    figure(
      "Labels",
      [count(labels), el("small", {}, ` of ${count(budget)}`)],
      [progress, rest.join(", ")],
    ),
    figure("Estimated error", ...(model ? error(model, session) : NOT_YET)),
    figure("Worth in random labels", ...(model ? worth(model, session) : NOT_YET)),
  ];
}

function figure(name, value, note) {
  return el(
    "div",
    { class: "card" },
    el("dt", {}, name),
    el("dd", { class: "value" }, value),
    el("dd", { class: "muted" }, note),
  );
}

function error(model, session) {
  const [size, label] = [errorOf(model, session), fittedLabel(session)];
  if (size === null) return ["–", "not known from these labels"];
  if (session.family !== "linear")
    return [errorInWords(size, session), "of how far labels scatter around the model"];
  const value = [rounded(size), label?.unit && el("small", {}, ` ${label.unit}`)];
  const scatter =
    model.residual_variance && withUnit(rounded(Math.sqrt(model.residual_variance)), label);
  const line = `of the fitted line${session.label?.transform ? ` for ${label.name}` : ""}`;
  return [value, scatter ? `${line}; rows scatter by ${scatter}` : line];
}

function worth({ random_labels: random, labels_saved: saved }, { strategy }) {
  if (strategy === "uniform") return ["The same", "this session labels at random"];
  if (random === null) return ["–", "not known from these labels"];
  const saving = saved > 0 ? `about ${count(saved)} saved` : "none saved";
  return [count(random), `would be as precise as these: ${saving}`];
}

export function warnings(session, model) {
  // The model's warning is the newer of two with one code, and doubted labels have their own card.
  const replaced = new Set(["suspect_labels", ...(model?.warnings ?? []).map(({ code }) => code)]);
  const all = [
    ...session.warnings.filter(({ code }) => !model || !replaced.has(code)),
    ...(model?.warnings ?? []).filter(({ code }) => code !== "suspect_labels"),
  ];
  return all
    .filter((each) => !isColumnNote(each))
    .map(({ message }) => notice("warning", inPageWords(message)));
}

export function columnNotes(session) {
  return session.warnings
    .filter(isColumnNote)
    .map(({ message }) => el("p", {}, inPageWords(message)));
}

export function stageTable(stages, session) {
  if (!stages.length)
    return el("p", { class: "muted" }, "The first stage begins when the session starts.");
  const rows = stages.map(({ name, labels, quota, progress }) => {
    const size = errorOf(progress, session);
    const title = name[0].toUpperCase() + name.slice(1).replace("_", " ");
    return [
      title,
      `${count(labels)} of ${count(quota)}`,
      size === null ? "–" : errorInWords(size, session),
    ];
  });
  return table(["Stage", "Labels", "Error after it"], rows);
}

export function annotatorTable(tallies) {
  if (!tallies.length) return el("p", { class: "muted" }, "Nobody has labeled yet.");
  const rows = tallies.map(({ annotator, labels, skipped, holding }) => [
    annotator ?? el("span", { class: "muted" }, "No name given"),
    ...[labels, skipped, holding].map(count),
  ]);
  return table(["Name", "Labels", "Skipped", "Working on"], rows);
}

export function summary({ source, strategy, points_seen: seen, points_needed: needed, outcome }) {
  const parts = [
    source === "pool" ? counted(seen, "row") : `a stream, ${counted(seen, "point")} so far`,
    needed > 0 && `about ${count(needed)} more needed`,
    `${strategy} strategy`,
    outcome === "target_reached" && "target reached",
    outcome === "finished" && "finished early",
  ];
  return parts.filter(Boolean).join(" · ");
}

function table(titles, rows) {
  const line = (tag, [first, ...numbers]) =>
    el(
      "tr",
      {},
      el(tag, {}, first),
      numbers.map((each) => el(tag, { class: "number" }, each)),
    );
  return el(
    "table",
    {},
    el("thead", {}, line("th", titles)),
    el(
      "tbody",
      {},
      rows.map((row) => line("td", row)),
    ),
  );
}
