// What the Label and Results pages share at the top.

import { pageUrl, sessionId, token } from "./address.js";
import { byId } from "./dom.js";
import { sessionTitle } from "./format.js";

/** Someone who came by an annotator link is offered no other page. */
export function linkPages() {
  if (token !== null) return;
  byId("home").href = "./";
  byId("to-label").href = pageUrl("label", sessionId);
  byId("to-results").href = pageUrl("results", sessionId);
  byId("pages").hidden = false;
}

export function showTitle(page, session) {
  byId("title").textContent = sessionTitle(session);
  document.title = `${page} · ${sessionTitle(session)}`;
}
