// Making, copying and revoking links: for annotators, and read-only ones.

import { pageUrl, sessionId } from "../address.js";
import { action, agreed, button, byId, el, say } from "../dom.js";
import { moment } from "../format.js";
import { storedKey } from "../sign-in.js";
import { call } from "./calls.js";
import { SteadyList } from "./steady-list.js";

const list = new SteadyList(byId("links"));
const errors = byId("link-error");
let newestId = null;
let refresh;

export function offerLinks(onChange) {
  refresh = onChange;
  const forAnnotator = action(errors, async () => {
    await issue({ annotator: byId("link-name").value.trim() || null });
    byId("link-form").reset();
    await refresh();
  });
  const forReader = action(errors, () => issue({ read_only: true }).then(refresh));
  byId("link-form").addEventListener("submit", forAnnotator);
  byId("read-only").addEventListener("click", forReader);
}

export function showLinks(links) {
  list.show(links, ({ id }) => id, linkView);
}

export async function revokeLink(id) {
  await call("DELETE", `/tokens/${id}`);
  if (id === newestId) say(byId("new-link"));
}

function linkView({ id, annotator, read_only: isReadOnly, created_at: created }) {
  const holder = annotator ?? (isReadOnly ? "Read-only" : "Any annotator");
  const revoke = action(errors, async () => {
    const explanation = `It stops working at once.${isReadOnly ? "" : " Its labels stay."}`;
    if (!(await agreed("Revoke this link?", explanation, "Revoke"))) return;
    await revokeLink(id);
    await refresh();
  });
  const which = isReadOnly ? "read-only link" : `link of ${holder}`;
  return [
    el("div", {}, el("bdi", {}, holder), el("p", { class: "muted" }, `Made ${moment(created)}`)),
    button("Revoke", revoke, { class: "quiet danger", "aria-label": `Revoke the ${which}` }),
  ];
}

async function issue(json) {
  const { id, token, annotator, read_only: isReadOnly } = await call("POST", "/tokens", { json });
  const link = pageUrl(isReadOnly ? "results" : "label", sessionId, token);
  const field = el("input", {
    class: "grow",
    readonly: true,
    value: link,
    "aria-label": "The new link",
  });
  const copy = async ({ target }) => {
    field.select();
    // The clipboard's own interface exists only on https and localhost.
    const isCopied = await (navigator.clipboard?.writeText(link).then(
      () => true,
      () => false,
    ) ?? document.execCommand("copy"));
    if (isCopied) target.textContent = "Copied";
  };
  const title = isReadOnly ? "Read-only link" : ["Link for ", el("bdi", {}, annotator ?? "any annotator")];
  newestId = id;
  say(
    byId("new-link"),
    el("p", {}, el("strong", {}, title, ". "), "Copy it now: it is shown only once."),
    el("div", { class: "row" }, field, button("Copy", copy)),
    caveat() && el("p", { class: "muted" }, caveat()),
  );
  field.select();
}

function caveat() {
  if (["localhost", "127.0.0.1", "[::1]"].includes(location.hostname)) {
    return "This address works only on this computer. For others, serve on your network with an API key.";
  }
  return storedKey()
    ? null
    : "This service has no API key, so whoever can reach it can also open every other page.";
}
