// A file that the service keeps while its session is set up, so that it is sent only once.

import { api } from "../api.js";

export class Upload {
  #file;
  #kept = null;

  constructor(file) {
    this.#file = file;
  }

  /** Resolves to `request(id)`. A file that has expired meanwhile is sent again. */
  async use(request) {
    const kept = this.#send();
    try {
      return await request(await kept);
    } catch (error) {
      if (error.code !== "upload_not_found" || this.#kept === null) throw error;
      if (this.#kept === kept) this.#kept = null;
      return request(await this.#send());
    }
  }

  /** If this fails, the service drops the file by itself later. */
  async discard() {
    const kept = this.#kept;
    this.#kept = null;
    await kept?.then((id) => api("DELETE", `uploads/${id}`, { keepalive: true })).catch(() => {});
  }

  #send() {
    this.#kept ??= api("POST", "uploads", { file: this.#file }).then(
      ({ id }) => id,
      (error) => {
        this.#kept = null;
        throw error;
      },
    );
    return this.#kept;
  }
}
