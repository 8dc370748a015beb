// The row on show stays ours while the page is in use, and goes back when the page closes.

export const LEASE_SECONDS = 180; // a hidden tab's timers may run only once a minute

const RENEW_MS = 45_000;
const IN_USE_MS = 600_000;
// The page that a reload replaced lets go of the row, and that can arrive after our claim.
const FIRST_RENEWAL_MS = 2000;
const AT_ONCE_SECONDS = 0.001;

export class Lease {
  #call;
  #onLost;
  #held = null;
  #timer;
  #usedAt = Date.now();
  #isResting = false;
  #isFirst = true;

  constructor(call, { onLost, isAnswered }) {
    this.#call = call;
    this.#onLost = onLost;
    for (const type of ["keydown", "pointerdown", "pointermove", "wheel", "focus"])
      addEventListener(type, () => this.#onUse(), { passive: true });
    // Unlike a release, a lease that has run out brings the same row back after a reload.
    addEventListener("pagehide", () => {
      if (this.#held && !isAnswered()) this.#extend(AT_ONCE_SECONDS, { keepalive: true });
    });
  }

  keep(annotator) {
    this.#held = { annotator };
    this.#schedule(this.#isFirst ? FIRST_RENEWAL_MS : RENEW_MS);
    this.#isFirst = false;
  }

  end() {
    this.#held = null;
    this.#isResting = false;
    clearTimeout(this.#timer);
  }

  #onUse() {
    this.#usedAt = Date.now();
    if (this.#isResting) this.#renew();
  }

  #schedule(wait) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#renew(), wait);
  }

  async #renew() {
    const held = this.#held;
    this.#isResting = Date.now() - this.#usedAt > IN_USE_MS;
    if (this.#isResting) return;
    this.#schedule(RENEW_MS);
    const claim = await this.#extend(LEASE_SECONDS, { seconds: 30 });
    if (held !== this.#held || claim?.items.length !== 0) return;
    this.end();
    this.#onLost();
  }

  /** Null on a failure, which the next renewal or the lease's own end makes good. */
  #extend(seconds, options) {
    const json = { ...this.#held, blind: true, renew_only: true, lease_seconds: seconds };
    return this.#call("POST", "/claims", { json, ...options }).catch(() => null);
  }
}
