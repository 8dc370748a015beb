// The estimated error after each stage and now.

import { el, svg } from "../dom.js";
import { count, rounded } from "../format.js";
import { errorInWords, errorOf } from "./error.js";
import { percentScale, ticks } from "./scale.js";

/** Null until there is an error to show. */
export function errorPlot(model, stages, session) {
  const points = [
    ...stages.map((stage) => stage.progress).filter((each) => each?.labels < model.labels),
    model,
  ]
    .map((each) => ({ labels: each.labels, error: errorOf(each, session) }))
    .filter(({ error }) => error !== null);
  const now = points.at(-1);
  if (!now) return null;
  const hasRival =
    session.strategy !== "uniform" && model.estimated_gain > 0 && now.labels === model.labels;
  const random = hasRival && {
    labels: now.labels,
    error: now.error * Math.sqrt(model.estimated_gain),
  };

  const across = ticks(0, Math.max(session.budget, now.labels), 4);
  const up = ticks(
    0,
    Math.max(...points.map((point) => point.error), random ? random.error : 0),
    4,
  );
  const [x, y] = [percentScale(0, across.at(-1)), percentScale(up.at(-1), 0)];
  const inWords = ({ labels, error }) =>
    `${errorInWords(error, session)} at ${count(labels)} labels`;
  const dot = (point, kind) =>
    svg(
      "circle",
      { class: kind, cx: x(point.labels), cy: y(point.error), r: 4.5 },
      svg("title", {}, inWords(point)),
    );
  const segment = (from, to, kind) =>
    svg("line", {
      class: kind,
      x1: x(from.labels),
      y1: y(from.error),
      x2: x(to.labels),
      y2: y(to.error),
    });

  const plot = svg(
    "svg",
    { role: "img", "aria-label": `Estimated error: ${points.map(inWords).join("; ")}` },
    up.map((tick) => [
      svg("line", { class: "grid", x1: 0, x2: "100%", y1: y(tick), y2: y(tick) }),
      svg("text", { x: -8, y: y(tick), dy: 4, "text-anchor": "end" }, rounded(tick)),
    ]),
    across
      .filter(Number.isInteger)
      .map((tick) =>
        svg("text", { x: x(tick), y: "100%", dy: 18, "text-anchor": "middle" }, count(tick)),
      ),
    random && [segment(now, random, "gap"), dot(random, "random")],
    points.slice(1).map((point, at) => segment(points[at], point, "curve")),
    points.map((point) => dot(point, "chosen")),
  );
  return [
    el("div", { class: "chart" }, plot),
    el(
      "p",
      { class: "legend" },
      el("span", { class: "chosen" }, "This session"),
      random && el("span", { class: "random" }, "Random labeling, estimated"),
    ),
    el(
      "p",
      { class: "muted" },
      "How far predictions typically are from those that labeling every row would give",
      session.family === "linear" ? "." : ", in percent of the labels' scatter.",
    ),
  ];
}
