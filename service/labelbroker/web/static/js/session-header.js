// What a session's pages share at the top.

import { pageUrl, sessionId, token } from "./address.js";
import { byId, el, fill } from "./dom.js";
import { sessionTitle } from "./format.js";

const PAGES = { label: "Label", results: "Results", team: "Team" };

/** Someone who came by a link is offered no other page. */
export function linkPages() {
  if (token !== null) return;
  const links = Object.entries(PAGES).map(([page, title]) => {
    const isHere = location.pathname.endsWith(`/${page}`);
    return el("a", { href: pageUrl(page, sessionId), "aria-current": isHere && "page" }, title);
  });
  byId("home").href = "./";
  fill(byId("pages"), links, byId("sign-out")).hidden = false;
}

export function showTitle(page, session) {
  byId("title").textContent = sessionTitle(session);
  document.title = `${page} · ${sessionTitle(session)}`;
}
