// The pages' addresses. What they carry is in the fragment, which a browser never sends.

const fragment = new URLSearchParams(location.hash.slice(1));

export const sessionId = fragment.get("session");
export const token = fragment.get("token");

export function pageUrl(page, session, secret = null) {
  const fields = new URLSearchParams({ session, ...(secret && { token: secret }) });
  return new URL(`${page}#${fields}`, location.href).href;
}

// Pasting another link to the same page changes only the fragment.
addEventListener("hashchange", () => location.reload());
