// One point as an annotator sees it: its features and its data.

import { el } from "../dom.js";

const LONGEST_TILE = 32;

export function pointView({ point_id: id, x, data }, imageOrigins) {
  const features = Array.isArray(x) ? x.map((value, at) => [`x${at}`, value]) : Object.entries(x);

  function shown(value) {
    if (Array.isArray(value))
      return el(
        "ul",
        {},
        value.map((each) => el("li", {}, shown(each))),
      );
    if (isObject(value)) return el("dl", { class: "nested" }, entries(value));
    const url = webAddress(value);
    return url ? link(url, imageOrigins) : String(value);
  }

  function entries(record) {
    return Object.entries(record)
      .filter(([, value]) => value !== null && value !== "")
      .map(([name, value]) => entry(name, shown(value)));
  }

  const context = entries(isObject(data) ? data : { data });
  return [
    id !== null && el("h2", { class: "point-id" }, `ID ${id}`),
    el(
      "dl",
      { class: "tiles" },
      features.map(([name, value]) => entry(name, String(value ?? "(missing)"))),
    ),
    context.length > 0 && el("dl", { class: "tiles context" }, context),
  ];
}

function entry(name, content) {
  const isLong = typeof content !== "string" || content.length > LONGEST_TILE;
  return el(
    "div",
    { class: isLong && "long" },
    el("dt", {}, name),
    el("dd", { class: "prose", dir: "auto" }, content),
  );
}

function isObject(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function webAddress(value) {
  if (typeof value !== "string" || !/^https?:\/\/\S+$/i.test(value.trim())) return null;
  try {
    return new URL(value);
  } catch {
    return null;
  }
}

/** An address on one of the operator's image hosts is tried as an image; any other is a link. */
function link(url, imageOrigins) {
  const anchor = el(
    "a",
    { href: url.href, target: "_blank", rel: "noopener noreferrer" },
    url.href,
  );
  if (imageOrigins.some((origin) => isUnder(url.origin, origin))) {
    const onerror = () => anchor.replaceChildren(url.href);
    anchor.replaceChildren(el("img", { src: url.href, alt: url.href, onerror }));
  }
  return anchor;
}

function isUnder(origin, pattern) {
  const [scheme, domain] = pattern.split("*");
  return domain ? origin.startsWith(scheme) && origin.endsWith(domain) : origin === pattern;
}
