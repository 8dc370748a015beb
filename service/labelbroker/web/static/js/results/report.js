// The results as one HTML file, which loads nothing and runs nothing. It is made of the page's own
// parts, and holds only what a reader may see: no person, link or row.

import { el } from "../dom.js";
import { counted, moment, rounded, sessionTitle } from "../format.js";
import { findingsOf } from "./findings.js";
import { forest, forestTitle } from "./forest.js";
import { pValueInWords } from "./measures.js";
import { methods, reference } from "./methods.js";
import { narrowingPlot } from "./narrowing.js";
import { summary, warningNotice, warningsOf } from "./overview.js";
import { figures, standing } from "./precision.js";
import { answerInWords, intervalName } from "./sentences.js";
import { scopeInWords } from "./subject.js";

const STYLES = ["base", "parts", "findings", "report"];
const POLICY = "default-src 'none'; style-src 'unsafe-inline'";
// These name a row or quote a cell, or are about running the service.
const NOT_FOR_A_REPORT =
  /^(id_conflict|unknown_level|decimals_assumed|annotator_disagrees|webhook_)/;

export async function report(results, agreement) {
  const [description, ...styles] = await Promise.all(
    ["openapi.json", ...STYLES.map((name) => `static/css/${name}.css`)].map(textOf),
  );
  const { version } = JSON.parse(description).info;
  // It is never attached to this page, so the page's policy has no say about its style.
  const page = el(
    "html",
    { lang: "en" },
    el(
      "head",
      {},
      el("meta", { charset: "utf-8" }),
      el("meta", { "http-equiv": "Content-Security-Policy", content: POLICY }),
      el("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
      el("title", {}, sessionTitle(results.session)),
      el("style", {}, styles.join("\n")),
    ),
    el("body", {}, el("main", { class: "stack" }, content(results, agreement, version))),
  );
  return `<!doctype html>\n${page.outerHTML}\n`;
}

async function textOf(address) {
  const response = await fetch(address).catch(() => null);
  if (!response?.ok) throw new Error("The service cannot be reached, so there is no report.");
  return response.text();
}

function content(results, agreement, version) {
  const { session, question } = results;
  const findings = findingsOf(results);
  const section = (title, ...parts) =>
    el("section", { class: "stack" }, el("h2", {}, title), parts);
  const [warnings, cited] = [cautions(results), reference(results)];
  const plot = question === null && narrowingPlot(results);
  return [
    el(
      "header",
      {},
      el("h1", {}, sessionTitle(session)),
      el("p", { class: "muted" }, `${summary(session)} · ${moment(Date.now())}`),
    ),
    el(
      "section",
      { class: "stack answer" },
      question !== null && el("p", { class: "muted" }, "Another question of the same labels"),
      answerInWords(findings, session),
      standing(results),
      el("p", { class: "muted" }, scopeInWords(session, findings.scope)),
    ),
    warnings.length > 0 && section("Warnings", warnings.map(warningNotice)),
    section(forestTitle(findings), forest(findings)),
    plot && section("Precision", el("dl", { class: "figures" }, figures(results)), plot),
    section(
      "Methods",
      el("p", { id: "methods" }, methods(results, findings, agreement, version)),
      cited && el("p", { class: "muted" }, cited),
    ),
    findings.kind === "effects" && section("Coefficients", coefficientTable(results.shown)),
  ];
}

function cautions(results) {
  const all = warningsOf(results);
  const doubted = results.own.warnings.find(({ code }) => code === "suspect_labels");
  const strays = all.filter(({ code }) => code === "annotator_disagrees").length;
  const message =
    `${counted(strays, "annotator")} agreed with the others ` +
    "much less than they did with each other.";
  return [
    ...all.filter(({ code }) => !NOT_FOR_A_REPORT.test(code)),
    doubted,
    strays > 0 && { message },
  ].filter(Boolean);
}

/** As a paper lists them: per unit, and on the model's own scale. */
function coefficientTable(model) {
  const text = (value) => (typeof value === "number" ? rounded(value, 4) : "–");
  const line = (tag, [name, ...cells]) =>
    el(
      "tr",
      {},
      el("th", {}, name),
      cells.map((cell) => el(tag, { class: "number" }, cell)),
    );
  const rows = model.names.map((name, at) => {
    if (!model.estimable[at]) return [name, "–", "–", "–", "–"];
    const [error, p] = [model.standard_errors?.[at], model.p_values?.[at]];
    const interval = model.intervals?.[at]?.map(text).join(" to ") ?? "–";
    const hasP = error > 0 && typeof p === "number";
    return [
      name,
      text(model.coefficients[at]),
      text(error),
      interval,
      hasP ? pValueInWords(p) : "–",
    ];
  });
  const head = line("th", ["Term", "Coefficient", "Standard error", intervalName(model), "p"]);
  const scale = { logistic: "log odds", poisson: "logarithm of the average" }[model.family];
  const of = scale ?? (model.label_transform ? "logarithm of the label" : "label");
  return [
    el(
      "p",
      { class: "muted" },
      `The same model per unit of each column, in the ${of}.`,
      model.features.some(({ type }) => type === "date") && " A date's unit is a day.",
    ),
    el(
      "table",
      { class: "coefficients" },
      el("thead", {}, head),
      el(
        "tbody",
        {},
        rows.map((row) => line("td", row)),
      ),
    ),
  ];
}
