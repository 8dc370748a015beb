// Issuing and revoking annotator links.

import { pageUrl, sessionId } from "../address.js";
import { action, agreed, button, byId, el, redraw, say } from "../dom.js";
import { moment } from "../format.js";
import { storedKey } from "../sign-in.js";

const errors = byId("link-error");

export function offerLinks(call, refresh) {
  const issue = action(errors, async () => {
    const annotator = byId("link-name").value.trim() || null;
    showNewLink(await call("POST", "/tokens", { json: { annotator } }));
    byId("link-form").reset();
    await refresh();
  });
  byId("link-form").addEventListener("submit", issue);
}

export function showLinks(tokens, call, refresh) {
  const rows = tokens.map(({ id, annotator, created_at: created }) => {
    const owner = annotator ?? "Anyone with the link";
    const revoke = action(errors, async () => {
      if (
        !(await agreed("Revoke this link?", "It stops working at once. Its labels stay.", "Revoke"))
      )
        return;
      await call("DELETE", `/tokens/${id}`);
      if (byId("new-link").dataset.token === id) say(byId("new-link"));
      await refresh();
    });
    return el(
      "li",
      { class: "row", "data-token": id },
      el("span", { class: "grow" }, owner, el("span", { class: "muted" }, ` · ${moment(created)}`)),
      button("Revoke", revoke, {
        class: "quiet danger",
        "aria-label": `Revoke the link of ${owner}`,
      }),
    );
  });
  redraw(byId("links"), rows);
}

function showNewLink({ id, token }) {
  const link = pageUrl("label", sessionId, token);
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
  byId("new-link").dataset.token = id;
  say(
    byId("new-link"),
    el("p", {}, "Copy it now: it is shown only once. ", caveat()),
    el("div", { class: "row" }, field, button("Copy", copy)),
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
