// The Label page's loop: send what is unsent, claim a row, show it.

import { pageUrl, sessionId, token } from "../address.js";
import { sessionApi } from "../api.js";
import { button, byId, el, fill, notice, redraw, say } from "../dom.js";
import { offerRealPrices } from "../example.js";
import { count } from "../format.js";
import { linkPages, showTitle } from "../session-header.js";
import { deviceStore } from "../storage.js";
import { answerInWords } from "./choices.js";
import { Desk } from "./desk.js";
import { Lease, LEASE_SECONDS } from "./lease.js";
import { ROW_LOST, whyNoRow, whyRefused, whyStopped } from "./messages.js";
import { Outbox } from "./outbox.js";
import { pointView } from "./point.js";

const RETRY_MS = 1500;
const RECHECK_WHEN_DONE_MS = 15_000;
const CLAIM_SECONDS = 60;

const call = sessionApi(sessionId);
const outbox = new Outbox(call, sessionId);
const desk = new Desk({
  onDraft: (text) => deviceStore.set(draftKey(query), text),
  onValue: (value) => answer({ kind: isCorrecting ? "correction" : "label", value }),
  onSkip: (reason) => answer({ kind: "skip", reason }),
  onBack: advance,
});
const lease = new Lease(call, {
  onLost: () => isAdvancing || isCorrecting || rest(ROW_LOST),
  isAnswered: () => outbox.size > 0,
});

// A link that is tied to a name needs none; one that is shared makes the service ask.
const nameKey = token === null ? "name" : `name.${token.slice(-8)}`;
const lastKey = `last.${sessionId}.${nameKey}`;
const draftKey = ({ id }) => `draft.${id}`;

let annotator = deviceStore.get(nameKey);
let imageOrigins = null;
let label = null;
let query = null;
let isCorrecting = false;
let isAdvancing = false;
let timer;

function answer(fields) {
  outbox.add({ ...fields, query, annotator });
  say(byId("refusals"));
  advance();
}

async function advance() {
  if (isAdvancing) return;
  isAdvancing = true;
  clearTimeout(timer);
  lease.end();
  byId("work").ariaBusy = "true";
  try {
    await outbox.flush({ onSaved, onRefused });
    imageOrigins ??= await fetch("static/image-origins.json")
      .then((file) => file.json())
      .catch(() => null);
    const json = { annotator, blind: true, lease_seconds: LEASE_SECONDS };
    showClaim(await call("POST", "/claims", { json, seconds: CLAIM_SECONDS }));
  } catch (error) {
    if (error.code === "invalid_request" && annotator === null) return askName();
    if (error.code === "name_taken") return askName(error.message);
    standBy(whyStopped(error, outbox.size));
    if (error.isPassing) timer = setTimeout(advance, RETRY_MS);
  } finally {
    isAdvancing = false;
    byId("work").ariaBusy = null;
  }
}

function onSaved(sent) {
  deviceStore.remove(draftKey(sent.query));
  if (sent.kind !== "skip") deviceStore.set(lastKey, sent);
}

/** The draft stays, so the answer is back in its box if the row comes again. */
function onRefused(sent, error) {
  byId("refusals").append(notice("error", whyRefused(sent, error, label)));
  byId("refusals").hidden = false;
}

function showClaim(claim) {
  const { session, items } = claim;
  showSession(session);
  isCorrecting = false;
  query = items[0] ?? null;
  if (query) {
    byId("annotator").textContent = `Labeling as ${query.lease.annotator}`;
    byId("rename").hidden = annotator === null;
    lease.keep(annotator);
    showPoint();
    desk.open(deviceStore.get(draftKey(query)));
  } else {
    const isDone = claim.reason === "complete";
    const results = el(
      "a",
      { class: "button primary", href: pageUrl("results", sessionId) },
      "See the results",
    );
    standBy(whyNoRow(claim), token === null && isDone && results);
    timer = setTimeout(advance, isDone ? RECHECK_WHEN_DONE_MS : RETRY_MS);
  }
  const last = deviceStore.get(lastKey);
  byId("last").hidden = !last;
  byId("last-value").textContent = last && `Saved ${answerInWords(last.value, label)}`;
}

function showSession(session) {
  label = session.label;
  desk.describe(label);
  showTitle("Label", session);
  byId("tally").textContent = `${count(session.labels)} of ${count(session.budget)} labels`;
  Object.assign(byId("progress"), { max: session.budget, value: session.labels });
  if (token === null)
    offerRealPrices(session, call, () => location.assign(pageUrl("results", sessionId)));
}

function showPoint() {
  fill(byId("point"), pointView(query, imageOrigins ?? []));
  showOnly("work");
  if (byId("point").getBoundingClientRect().top < 0) byId("point").scrollIntoView();
}

function standBy([heading, text], control) {
  if (!byId("work").hidden) desk.close();
  redraw(byId("standby"), el("h2", {}, heading), el("p", {}, text), control);
  showOnly("standby");
}

function showOnly(shown) {
  for (const id of ["standby", "who", "work"]) byId(id).hidden = id !== shown;
  byId("identity").hidden = shown !== "work" || isCorrecting;
  byId("last").hidden = true;
  // The last answer stays correctable when no row is left.
  const place = byId(shown === "work" ? "keys" : "footer");
  if (!place.contains(byId("last"))) place.append(byId("last"));
}

function correctLast() {
  if (isAdvancing) return;
  clearTimeout(timer);
  const last = deviceStore.get(lastKey);
  [query, isCorrecting] = [last.query, true];
  showPoint();
  desk.openToCorrect(last.value);
}

/** Hand the row back, so that colleagues need not wait for its lease to run out. */
function release() {
  if (!query || isCorrecting || isAdvancing) return undefined;
  const path = `/queries/${query.id}/release`;
  query = null;
  lease.end();
  desk.close();
  return call("POST", path, { json: { annotator }, seconds: 2 }).catch(() => {}); // it expires anyway
}

function rest(words) {
  standBy(words, button("Carry on", advance, { class: "primary" }));
  byId("standby").querySelector("button").focus();
}

function askName(problem) {
  desk.close();
  say(byId("name-problem"), problem);
  showOnly("who");
  byId("name").value = annotator ?? "";
  byId("name").select();
}

function setName(name) {
  annotator = name;
  deviceStore.set(nameKey, name);
  deviceStore.remove(lastKey);
}

byId("correct").addEventListener("click", correctLast);
byId("rename").addEventListener("click", async () => {
  await release();
  askName();
});
byId("pause").addEventListener("click", async () => {
  await release();
  rest(["Taking a break", "Your answers are saved, and your row is free for others."]);
});
byId("who").addEventListener("submit", (event) => {
  event.preventDefault();
  setName(byId("name").value.trim());
  advance();
});
for (const id of ["home", "to-results"]) {
  byId(id).addEventListener("click", async (event) => {
    const { href } = event.currentTarget;
    if (!href || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    await release();
    location.assign(href);
  });
}
// The Back button can restore the page as it was left, with a row that is no longer ours.
addEventListener("pageshow", (event) => event.persisted && location.reload());

if (token === null && annotator === null)
  setName(`owner-${Math.random().toString(36).slice(2, 6)}`);
if (sessionId) {
  linkPages();
  advance();
} else {
  standBy([
    "This link is incomplete",
    "It names no session. Copy the whole link, and open it again.",
  ]);
}
