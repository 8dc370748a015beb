// The margin, or else the estimated error, after each round and now, beside random labeling's.

import { el, svg } from "../dom.js";
import { count } from "../format.js";
import { gaugeOf } from "./precision.js";
import { percentScale, sizeAxis, ticks } from "./scale.js";

/** Null until there is something to show. */
export function narrowingPlot(results) {
  const { session, own } = results;
  const gauge = gaugeOf(results);
  // Known labels that stand only for their own rows are no part of either way of choosing.
  const apart = session.known_labels?.random ? 0 : own.known_labels;
  const series = (read) =>
    gauge.fits
      .map((fit) => ({ labels: fit.labels - apart, size: read(fit) }))
      .filter(({ size }) => size !== null);
  const chosen = series(gauge.of);
  const random = session.strategy === "uniform" ? [] : series(gauge.ofRandom);
  const sizes = [...chosen, ...random].map(({ size }) => size);
  if (!sizes.some((size) => size > (gauge.isFactor ? 1 : 0))) return null;

  const planned = session.state === "complete" ? 0 : session.budget + own.known_labels;
  const across = ticks(0, Math.max(planned, own.labels) - apart, 4);
  const x = percentScale(0, across.at(-1));
  const { y, marks, isLog } = sizeAxis([...sizes, gauge.target ?? sizes[0]], gauge.isFactor);
  const inWords = ({ labels, size }) => `${gauge.text(size)} at ${count(labels)} labels`;
  const level = (size, kind) => svg("line", { class: kind, x2: "100%", y1: y(size), y2: y(size) });
  const segment = (from, to) =>
    svg("line", { x1: x(from.labels), y1: y(from.size), x2: x(to.labels), y2: y(to.size) });
  const dot = (point, kind) =>
    svg(
      "circle",
      { class: kind, cx: x(point.labels), cy: y(point.size), r: 4.5 },
      svg("title", {}, inWords(point)),
    );
  const curve = (points, kind) =>
    svg(
      "g",
      { class: `curve ${kind}` },
      points.slice(1).map((point, at) => segment(points[at], point)),
      points.map((point) => dot(point, kind)),
    );
  const told = (name, points) =>
    points.length ? `${name}: ${points.map(inWords).join("; ")}.` : "";
  const description = `${told(gauge.name, chosen)} ${told("With random labeling", random)}`;

  const plot = svg(
    "svg",
    { role: "img", "aria-label": `Estimated error against labels. ${description}`.trim() },
    marks.map((tick) => [
      level(tick, "grid"),
      svg(
        "text",
        { x: -8, y: y(tick), dy: 4, "text-anchor": "end" },
        tick ? gauge.tick(tick) : "0",
      ),
    ]),
    across
      .filter(Number.isInteger)
      .map((tick) =>
        svg("text", { x: x(tick), y: "100%", dy: 18, "text-anchor": "middle" }, count(tick)),
      ),
    svg("text", { x: "50%", y: "100%", dy: 34, "text-anchor": "middle" }, "labels"),
    gauge.target !== null && level(gauge.target, "target"),
    curve(random, "random"),
    curve(chosen, "chosen"),
  );
  return [
    el("div", { class: "chart" }, plot),
    el(
      "p",
      { class: "legend" },
      el("span", { class: "chosen" }, "This session"),
      random.length > 0 && el("span", { class: "random" }, "Random, estimated"),
      gauge.target !== null && el("span", { class: "target" }, "Target"),
    ),
    el("p", { class: "muted" }, `${gauge.meaning}.`, isLog && " The axis is logarithmic."),
  ];
}
