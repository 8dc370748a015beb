// From a chosen file to a started session.

import { pageUrl } from "../address.js";
import { api, sessionApi } from "../api.js";
import { agreed, button, byId, el, fill, notice, say, whileBusy } from "../dom.js";
import { FileOptions, withOptionTitles } from "../file-options.js";
import { count, counted, isColumnNote } from "../format.js";
import { parseCount, parseNumber } from "../numbers.js";
import { Columns } from "./columns.js";

const LABELS_PER_COEFFICIENT = 20;
const SKIPS_SHOWN = 5;
const ROLE_REFUSALS = ["no_features", "label_is_a_feature", "invalid_roles"];

const form = byId("settings");
const fields = form.elements;
const options = new FileOptions(inspect);
const columns = new Columns(onUseChange);

let file = null;
let inference = null;
let inspection = Promise.resolve();

export function setUp(chosen) {
  // The same name again is a mended file, and what was typed for it still holds.
  if (chosen.name !== file?.name) {
    form.reset();
    options.reset();
    columns.reset();
    byId("keep-gaps").checked = false;
    fields.sessionName.value = chosen.name.replace(/\.\w+$/, "");
  }
  file = chosen;
  byId("file-name").textContent = file.name;
  byId("welcome").hidden = true;
  byId("setup").hidden = false;
  byId("file-name").focus();
  inspect();
}

function inspect() {
  byId("file-summary").textContent = "Reading the file…";
  say(byId("start-notices"));
  const { roles, proxy } = columns.corrections;
  const label = fields.labelName.value.trim();
  const query = { ...options.query, label, proxy, roles: JSON.stringify(roles) };
  const mine = api("POST", "columns", { file, query }).then(
    (answer) => mine === inspection && showInference(answer),
    (error) => mine === inspection && showRefusedFile(error),
  );
  inspection = mine;
}

function showInference(answer) {
  inference = answer;
  columns.show(answer.columns);
  byId("name-feature").hidden = true;
  byId("file-summary").textContent =
    `${counted(answer.rows, "row")}, ${counted(answer.columns.length, "column")}`;
  const warnings = answer.warnings.filter((each) => !isColumnNote(each));
  say(
    byId("file-notices"),
    warnings.map(({ message }) => options.explain("warning", message)),
  );
  const losesRows = answer.warnings.some(({ code }) => code === "gaps_skipped");
  byId("keep-gaps").parentNode.hidden = !losesRows && !byId("keep-gaps").checked;
  if (document.activeElement !== fields.labelName)
    fields.labelName.value ||= columns.named("label")[0] ?? "";
  suggestBudget();
}

function showRefusedFile(error) {
  inference = null;
  // The user's own choice can be the cause, and must stay within reach.
  const isOfRoles = ROLE_REFUSALS.includes(error.code);
  if (!isOfRoles) columns.show([]);
  byId("file-summary").textContent = isOfRoles ? "" : "This file could not be read.";
  say(byId("file-notices"), options.explain("error", error.message));
  // A refusal lists no columns to choose from.
  byId("name-feature").hidden = error.code !== "no_features" || !byId("columns").hidden;
}

function onUseChange(name, use) {
  if (use === "label") fields.labelName.value = name;
  else if (use !== "hidden" && fields.labelName.value.trim() === name) fields.labelName.value = "";
  inspect();
}

function suggestBudget() {
  const usual = Math.min(
    Math.max(50, LABELS_PER_COEFFICIENT * columns.coefficients),
    inference.rows,
  );
  fields.budget.placeholder = usual; // a value could land in the middle of the user's typing
  byId("budget-hint").textContent =
    `Left empty, it is ${count(usual)}, which suits ${counted(columns.coefficients, "coefficient")}. ` +
    "You can finish early, or raise the budget later.";
}

function sessionSettings() {
  const text = (name) => fields[name].value.trim() || null;
  const number = (name) => text(name) && parseNumber(text(name));
  if (!inference) throw new Error("The file cannot be used yet. See the message under step 1.");
  return {
    source: "pool",
    name: text("sessionName"),
    strategy: fields.strategy.value,
    budget: parseCount(text("budget") ?? fields.budget.placeholder),
    features: columns.features(byId("keep-gaps").checked),
    ...columns.corrections,
    label: {
      name: text("labelName"),
      unit: text("unit"),
      min: number("min"),
      max: number("max"),
      instructions: text("instructions"),
    },
  };
}

async function start() {
  for (let awaited; awaited !== inspection; ) await (awaited = inspection);
  const { id } = await api("POST", "sessions", { json: sessionSettings() });
  const call = sessionApi(id);
  let isStarted = false;
  try {
    const receipt = await call("POST", "/points", {
      file,
      query: { ...options.query, decisions: "skipped" },
    });
    if (!(await acceptsReceipt(receipt))) return;
    await call("POST", "/start");
    isStarted = true;
    location.assign(pageUrl("label", id));
  } finally {
    // Nobody has labeled yet, so nothing is lost. If this fails too, the list shows the session.
    if (!isStarted) await call("DELETE").catch(() => {});
  }
}

/** Labels cost money, so what the upload left out or had to guess is shown before any is spent. */
async function acceptsReceipt({ consumed, decisions: skipped, warnings }) {
  const known = new Set(inference.warnings.map(({ message }) => message));
  // Uncounted empty rows matter only to a program that finds its rows by position.
  const matters = (each) => !isColumnNote(each) && each.code !== "rows_not_counted";
  const news = warnings.filter((each) => !known.has(each.message) && matters(each));
  if (!skipped.length && !news.length) return true;
  const leftOut = skipped.length > 0 && skipNotice(skipped, consumed);
  const doubts = news.map(({ message }) => notice("warning", withOptionTitles(message)));
  if (await agreed("Before you start", [leftOut, doubts], "Start anyway")) return true;
  say(
    byId("start-notices"),
    leftOut,
    news.map(({ message }) => options.explain("warning", message)),
  );
  return false;
}

function skipNotice(skipped, rows) {
  const more = skipped.length - SKIPS_SHOWN;
  const canKeep = !byId("keep-gaps").parentNode.hidden && !byId("keep-gaps").checked;
  return notice(
    "warning",
    el("p", {}, `${count(skipped.length)} of ${counted(rows, "row")} will be left out.`),
    el(
      "ul",
      {},
      skipped.slice(0, SKIPS_SHOWN).map(({ reason }) => el("li", {}, reason)),
    ),
    more > 0 && el("p", {}, `And ${count(more)} more.`),
    canKeep && el("p", {}, "To keep those with an empty cell, tick the box under the columns."),
  );
}

function showRefusal(error) {
  const smallest = error.facts?.minimum_budget;
  if (!smallest) return say(byId("start-notices"), options.explain("error", error.message));
  const adopt = () => {
    fields.budget.value = smallest;
    fields.budget.focus();
    say(byId("start-notices"));
  };
  const message = el(
    "p",
    {},
    `These columns need a budget of at least ${counted(smallest, "label")}.`,
  );
  say(
    byId("start-notices"),
    notice("error", message, el("div", {}, button(`Use ${count(smallest)}`, adopt))),
  );
}

fill(byId("file-options"), options.node);
fields.labelName.addEventListener("change", inspect);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  whileBusy(form.querySelector(".primary"), () => {
    say(byId("start-notices"));
    return start().catch(showRefusal);
  });
});
byId("name-feature").addEventListener("submit", (event) => {
  event.preventDefault();
  columns.choose(event.target.elements.column.value.trim(), "feature");
});
byId("cancel").addEventListener("click", () => {
  byId("setup").hidden = true;
  byId("welcome").hidden = false;
  byId("file").focus();
});
