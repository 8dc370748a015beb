// The coefficients as a table with a plot in it.
// Features have different units, so each gets its own scale; a category's levels share one.

import { el, svg } from "../dom.js";
import { rounded } from "../format.js";
import { percentScale } from "./scale.js";

export function coefficientPlot(model, session) {
  const groups = grouped(model, session);
  const ends = groups.flatMap((group) => group.terms.flatMap(extent));
  // Zero is one line down the whole plot, and needs no room on a side that nothing reaches.
  const sides = [
    ends.some((end) => end < 0) ? -1 : 0,
    ends.every((end) => end <= 0) && ends.some(Boolean) ? 0 : 1,
  ];
  const level = `${rounded(100 * model.confidence, 6)}% interval`;
  const head = el(
    "tr",
    {},
    el("th", {}, "Feature"),
    el("td", { class: "plot" }, svg("svg", { "aria-hidden": "true" }, zeroMark(sides))),
    el("th", { class: "number" }, "Estimate"),
    el("th", { class: "number interval" }, level),
  );
  const unit = session.label?.unit ? `, in ${session.label.unit},` : "";
  return [
    el(
      "table",
      { class: "coefficients" },
      el("thead", {}, head),
      groups.map((group) => groupRows(group, sides)),
    ),
    el(
      "p",
      { class: "muted" },
      `The change in ${session.label?.name ?? "the label"}${unit} for one more unit or another level, with the other features fixed. `,
      "Each feature has its own scale. ",
      model.intervals
        ? "A hollow dot's interval includes zero."
        : "This estimator gives no intervals.",
    ),
  ];
}

/** The features in order and then the intercept, which is rarely the news. */
function grouped(model, { features, intercept }) {
  const terms = model.names.map((name, at) => ({
    name,
    value: model.estimable[at] ? model.coefficients[at] : null,
    interval: model.estimable[at] ? model.intervals?.[at] : null,
  }));
  const constant = intercept ? terms.splice(0, 1) : [];
  const groups = [];
  for (const { name, levels } of Array.isArray(features) ? features : []) {
    if (!levels) {
      groups.push({ terms: terms.splice(0, 1) });
      continue;
    }
    const own = [];
    while (levels.some((level) => terms[0]?.name === `${name}=${level}`)) {
      own.push({ ...terms[0], name: terms.shift().name.slice(name.length + 1) });
    }
    groups.push({
      name,
      baseline: levels.find((level) => own.every((term) => term.name !== level)),
      terms: own,
    });
  }
  return [...groups, ...[...terms, ...constant].map((term) => ({ terms: [term] }))].filter(
    (group) => group.terms.length,
  );
}

function extent({ value, interval }) {
  return interval ?? (value === null ? [] : [value]);
}

function groupRows({ name, baseline, terms }, sides) {
  const reach = Math.max(...terms.flatMap(extent).map(Math.abs), 0) || 1;
  const x = percentScale(sides[0] * reach, sides[1] * reach);
  const against = baseline !== undefined && el("span", { class: "muted" }, ` against ${baseline}`);
  return el(
    "tbody",
    { class: name !== undefined && "levels" },
    name !== undefined &&
      el(
        "tr",
        { class: "group" },
        el("th", { scope: "rowgroup" }, name, against),
        plotCell(x),
        el("td", { colspan: 2 }),
      ),
    terms.map((term) => termRow(term, x)),
  );
}

function termRow({ name, value, interval }, x) {
  const title = el("th", { scope: "row" }, name);
  if (value === null) {
    return el(
      "tr",
      {},
      title,
      plotCell(x),
      el("td", { class: "number muted", colspan: 2 }, "not estimable"),
    );
  }
  const digits = interval ? digitsToTellApart(value, interval) : 4;
  const isUnsure = interval && interval[0] <= 0 && interval[1] >= 0;
  const mark = svg(
    "g",
    { class: isUnsure ? "mark unsure" : "mark" },
    interval && svg("line", { x1: x(interval[0]), x2: x(interval[1]), y1: "50%", y2: "50%" }),
    svg("circle", { cx: x(value), cy: "50%", r: 4 }),
  );
  return el(
    "tr",
    {},
    title,
    plotCell(x, mark),
    el("td", { class: "number" }, rounded(value, digits)),
    el(
      "td",
      { class: "number interval muted" },
      interval?.map((end) => rounded(end, digits)).join(" to ") ?? "none",
    ),
  );
}

function digitsToTellApart(value, [low, high]) {
  const needed = Math.ceil(Math.log10(Math.abs(value) / (high - low))) + 2;
  return Math.min(Math.max(needed || 0, 3), 7);
}

function plotCell(x, mark) {
  const zero = svg("line", { class: "zero", x1: x(0), x2: x(0), y1: 0, y2: "100%" });
  return el("td", { class: "plot" }, svg("svg", { "aria-hidden": "true" }, zero, mark));
}

function zeroMark(sides) {
  return svg("text", { x: percentScale(...sides)(0), y: "60%", "text-anchor": "middle" }, "0");
}
