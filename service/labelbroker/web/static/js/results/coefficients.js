// The coefficients as a table with a plot in it.
// Features have different units, so each gets its own scale; a category's levels share one.

import { el, svg } from "../dom.js";
import { fittedLabel, rounded } from "../format.js";
import { percentScale } from "./scale.js";

const GAP = "(missing)";
// From the link's scale to the label's.
const MEANS = {
  linear: (line) => line,
  logistic: (line) => 1 / (1 + Math.exp(-line)),
  poisson: Math.exp,
};

const isMean = (model, { intercept }) => intercept && model.names.length === 1;

export function coefficientPlot(fitted, session) {
  const model = isMean(fitted, session) ? asMean(fitted) : fitted;
  const groups = grouped(model, session);
  const ends = groups.flatMap((group) => group.terms.flatMap(extent));
  // Zero is one line down the whole plot, and needs no room on a side that nothing reaches.
  const sides = [
    ends.some((end) => end < 0) ? -1 : 0,
    ends.every((end) => end <= 0) && ends.some(Boolean) ? 0 : 1,
  ];
  const level = `${rounded(100 * model.confidence, 6)}% interval`;
  const ratio = model.ratio_name;
  const head = el(
    "tr",
    {},
    el("th", {}, "Feature"),
    el("td", { class: "plot" }, svg("svg", { "aria-hidden": "true" }, zeroMark(sides, ratio))),
    el("th", { class: "number" }, ratio ? ratio[0].toUpperCase() + ratio.slice(1) : "Estimate"),
    el("th", { class: "number interval" }, level),
  );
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
      isMean(model, session)
        ? `The mean of ${fittedLabel(session).name}.`
        : meaning(model, session),
      model.intervals ? ` ${model.scope_in_words}` : " This estimator gives no intervals.",
    ),
  ];
}

/** With no features, the one coefficient is best read on the label's own scale. */
function asMean(model) {
  const mean = MEANS[model.family];
  return {
    ...model,
    names: ["mean"],
    coefficients: model.coefficients.map(mean),
    intervals: model.intervals?.map((interval) => interval && interval.map(mean)),
    ratio_name: null,
  };
}

function meaning({ family, ratio_name: ratio, intervals, names }, session) {
  const { name, unit } = fittedLabel(session);
  const of = family === "logistic" ? "odds" : "mean";
  const effect = ratio
    ? `The factor on the ${of} of ${name}`
    : `The change in ${name}${unit ? `, in ${unit},` : ""}`;
  return [
    `${effect} for one more unit or another level, with the other features fixed. `,
    session.features?.some?.(({ type }) => type === "date") && "A date's unit is a day. ",
    names.some((each) => each.endsWith(`=${GAP}`)) &&
      `${GAP} sets rows with an empty cell against the baseline, or against a value of 0. `,
    ratio &&
      session.intercept &&
      `The intercept is the ${of} with every feature at 0 or its baseline. `,
    `Each feature has its own ${ratio ? "logarithmic " : ""}scale.`,
    intervals && ` A hollow dot's interval includes ${ratio ? "1" : "zero"}.`,
  ];
}

/** The features in order and then the intercept, which is rarely the news. */
function grouped(model, { features, intercept }) {
  const terms = model.names.map((name, at) => ({
    name,
    value: model.estimable[at] ? model.coefficients[at] : null,
    interval: model.estimable[at] ? model.intervals?.[at] : null,
    written: model.ratio_name ? Math.exp : (number) => number,
  }));
  const constant = intercept ? terms.splice(0, 1) : [];
  const groups = [];
  for (const { name, levels } of Array.isArray(features) ? features : []) {
    if (!levels) {
      groups.push({ terms: terms.splice(0, 1) });
      const gaps = [`${name}=${GAP}`, `log(${name})=${GAP}`];
      if (gaps.includes(terms[0]?.name)) groups.push({ terms: terms.splice(0, 1) });
      continue;
    }
    const own = [];
    while ([...levels, GAP].some((level) => terms[0]?.name === `${name}=${level}`)) {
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

function termRow({ name, value, interval, written }, x) {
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
  const digits = interval ? digitsToTellApart(written(value), interval.map(written)) : 4;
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
    el("td", { class: "number" }, rounded(written(value), digits)),
    el(
      "td",
      { class: "number interval muted" },
      interval?.map((end) => rounded(written(end), digits)).join(" to ") ?? "none",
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

function zeroMark(sides, isRatio) {
  const place = { x: percentScale(...sides)(0), y: "60%", "text-anchor": "middle" };
  return svg("text", place, isRatio ? "1" : "0");
}
