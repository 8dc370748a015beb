// The name that this device labels under. Names are all that keeps people's rows apart.

import { sessionId, token } from "../address.js";
import { deviceStore } from "../storage.js";

const DEFAULT_NAME = "Owner";
const MADE_UP_BY_AN_EARLIER_VERSION = /^owner-[a-z0-9]{4}$/;

// A link that is tied to a name needs none; one that is shared makes the service ask.
export const nameKey = token === null ? "name" : `name.${token.slice(-8)}`;
const defaultKey = `default-name.${sessionId}`;

export function chosenName() {
  const name = deviceStore.get(nameKey);
  return MADE_UP_BY_AN_EARLIER_VERSION.test(name) ? null : name;
}

export function keepName(name) {
  deviceStore.set(nameKey, name);
}

/** "Owner" for the first device that labels without a link. Any other gets null, and is asked. */
export async function ownersName(call) {
  const use = deviceStore.get(defaultKey);
  if (use === "answered") return DEFAULT_NAME;
  const { items } = await call("GET", "/annotators");
  const owner = items.find(({ annotator }) => annotator === DEFAULT_NAME);
  // A row that is only held may be this device's own, from before a reload.
  const isTaken = owner && (!use || owner.labels + owner.second_opinions + owner.skipped > 0);
  if (isTaken) return null;
  deviceStore.set(defaultKey, "offered");
  return DEFAULT_NAME;
}

export function noteAnswerBy(name) {
  if (token === null && name === DEFAULT_NAME) deviceStore.set(defaultKey, "answered");
}
