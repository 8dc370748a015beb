// The list of sessions, with their progress.

import { pageUrl } from "../address.js";
import { api } from "../api.js";
import { byId, el, redraw } from "../dom.js";
import { count, moment, sessionTitle } from "../format.js";
import { keepFresh } from "../poll.js";
import { statusBadge } from "../status.js";

const PAGE_SIZE = 20;

export function showSessions() {
  let pages = 1;
  const refresh = keepFresh(async () => {
    const sessions = [];
    let cursor = "";
    for (let page = 0; page < pages && cursor !== null; page += 1) {
      const answer = await api("GET", "sessions", { query: { limit: PAGE_SIZE, cursor } });
      sessions.push(...answer.items);
      cursor = answer.next_cursor;
    }
    const none = el("li", { class: "empty" }, "No sessions yet. Drop a file, or try the example.");
    redraw(byId("sessions"), sessions.length ? sessions.map(sessionRow) : none);
    byId("more-sessions").hidden = cursor === null;
  }, byId("sessions-error"));

  byId("more-sessions").addEventListener("click", () => {
    pages += 1;
    refresh();
  });
}

function sessionRow(session) {
  const { id, labels, budget, pending } = session;
  const title = sessionTitle(session);
  return el(
    "li",
    { class: "session" },
    el(
      "div",
      {},
      el("a", { class: "name", href: pageUrl("results", id) }, title),
      el("p", { class: "muted" }, moment(session.created_at)),
    ),
    el(
      "div",
      {},
      el("progress", { value: labels, max: budget, "aria-hidden": "true" }),
      el("p", { class: "muted" }, `${count(labels)} of ${count(budget)} labels`),
    ),
    statusBadge(session),
    pending
      ? el(
          "a",
          { class: "button", href: pageUrl("label", id), "aria-label": `Label ${title}` },
          "Label",
        )
      : el(
          "a",
          { class: "button", href: pageUrl("results", id), "aria-label": `Results of ${title}` },
          "Results",
        ),
  );
}
