// The rows that annotators hold, each with a button that frees it.

import { action, button, byId, el, redraw } from "../dom.js";
import { moment } from "../format.js";
import { rowName } from "../label/row.js";
import { call } from "./calls.js";
import { SteadyList } from "./steady-list.js";

const FIRST_SHOWN = 10;
const MOST_SHOWN = 1000;

const list = new SteadyList(byId("held"));
let limit = FIRST_SHOWN;
let refresh;

export function offerHeldRows(onChange) {
  refresh = onChange;
  byId("more-held").addEventListener("click", () => {
    limit = Math.min(4 * limit, MOST_SHOWN);
    refresh();
  });
}

export async function showHeldRows() {
  const query = { held: true, second_opinions: true, blind: true, limit };
  const { items, next_cursor: more } = await call("GET", "/queries", { query });
  list.show(items, ({ id, lease }) => `${id} ${lease.annotator}`, heldView);
  redraw(
    byId("held-note"),
    items.length
      ? "A row is held while someone works on it. Free it to let another person take it."
      : "Nobody holds a row now.",
  );
  byId("more-held").hidden = !more || limit === MOST_SHOWN;
}

function heldView(row) {
  const { annotator, expires_at: end } = row.lease;
  const free = action(byId("held-error"), async () => {
    const options = { json: { annotator }, query: { blind: true } };
    await call("POST", `/queries/${row.id}/release`, options);
    await refresh();
  });
  return [
    el(
      "div",
      {},
      el("bdi", {}, annotator),
      el("p", { class: "muted" }, `${rowName(row)} · until ${timeOf(end)}`),
    ),
    button("Free", free, { class: "quiet", "aria-label": `Free ${rowName(row)}` }),
  ];
}

function timeOf(timestamp) {
  const time = new Date(timestamp);
  const isToday = time.toDateString() === new Date().toDateString();
  return isToday ? time.toLocaleTimeString("en-US", { timeStyle: "short" }) : moment(timestamp);
}
