import { pageUrl, sessionId, token } from "../address.js";
import { allItems, sessionApi } from "../api.js";
import { action, button, byId, el, redraw } from "../dom.js";
import { offerRealPrices } from "../example.js";
import { keepFresh } from "../poll.js";
import { linkPages, showTitle } from "../session-header.js";
import { statusBadge } from "../status.js";
import { labelsToHalveError, offerBudget, showBudget } from "./budget.js";
import { coefficientPlot } from "./coefficients.js";
import { errorPlot } from "./error-plot.js";
import { offerDownloads, offerPredictions, offerSheet } from "./files.js";
import { offerLinks, showLinks } from "./links.js";
import { annotatorTable, columnNotes, figures, stageTable, summary, warnings } from "./overview.js";
import { showSuspects } from "./suspects.js";

const call = sessionApi(sessionId);
let refresh;

async function load() {
  const session = await call("GET");
  showHeading(session);
  const [[model, whyNoModel], stages, annotators, tokens] = await Promise.all([
    loadModel(session),
    allItems(call, "/stages"),
    call("GET", "/annotators"),
    allItems(call, "/tokens"),
  ]);
  const empty = (text) => el("p", { class: "empty" }, text);
  redraw(byId("figures"), figures(session, model));
  redraw(byId("warnings"), warnings(session, model));
  redraw(byId("coefficients"), model ? coefficientPlot(model, session) : empty(whyNoModel));
  redraw(
    byId("error-plot"),
    (model && errorPlot(model, stages, session)) ?? empty("There is no estimate of the error yet."),
  );
  redraw(byId("column-notes"), columnNotes(session));
  byId("left-out").hidden = !byId("column-notes").firstChild;
  redraw(byId("stages"), stageTable(stages, session));
  redraw(byId("annotators"), annotatorTable(annotators.items));
  showSuspects(model?.suspects ?? [], session, call, refresh);
  showLinks(tokens, call, refresh);
  showBudget(session, await labelsToHalveError(call, model));
  byId("sheet").hidden = !session.pending && byId("sheet-report").hidden;
  byId("loading").hidden = true;
  byId("report").hidden = false;
}

/** The model, or else why there is none: the labels must stay within reach if a fit fails. */
async function loadModel(session) {
  if (!session.labels) return [null, "The model appears here once there are enough labels."];
  try {
    return [await call("GET", "/model")];
  } catch (error) {
    if (!error.status) throw error;
    return [null, error.message];
  }
}

function showHeading(session) {
  showTitle("Results", session);
  redraw(byId("status"), statusBadge(session));
  redraw(byId("summary"), summary(session));
  const start = action(byId("step-error"), () => call("POST", "/start").then(refresh));
  redraw(
    byId("next-step"),
    session.next === "start" && button("Start the session", start, { class: "primary" }),
    session.pending > 0 &&
      el("a", { class: "button primary", href: pageUrl("label", sessionId) }, "Label rows"),
  );
  offerRealPrices(session, call, refresh);
}

if (!sessionId) {
  location.replace("./");
} else if (token !== null) {
  location.replace(pageUrl("label", sessionId, token));
} else {
  linkPages();
  refresh = keepFresh(load, byId("page-error"));
  offerBudget(call, refresh);
  offerDownloads(call);
  offerPredictions(call);
  offerLinks(call, refresh);
  offerSheet(call, refresh);
}
