/** The specs that one call asks the server for: each once, and none after an outage. */

import { addressOf } from "./address.js";
import { type Reason, type TercetError, toReason } from "./errors.js";
import { isOutage } from "./http.js";
import { entriesFor } from "./ledger.js";
import type { Settings } from "./options.js";
import { scheduleOf } from "./schedules.js";
import { downloadSpec } from "./server.js";
import type { Spec } from "./spec.js";
import { cachedSpec, cacheSpec } from "./stored/spec-cache.js";
import { readState, type Saved } from "./stored/state.js";

/** A spec, or why there is none. It has neither if the client is stopped. */
interface Offer {
  spec?: Spec | undefined;
  reason?: Reason;
}

export class Offers {
  /** Why the server was last out of reach. */
  away: Reason | undefined;
  readonly #known = new Map<string, Offer>();
  readonly #settings: Settings;
  readonly #tries: number;

  constructor(settings: Settings, tries: number) {
    this.#settings = settings;
    this.#tries = tries;
  }

  async get(collection: string): Promise<Offer> {
    const offer = this.#known.get(collection) ?? (await this.#download(collection));
    this.#known.set(collection, offer);
    return offer;
  }

  /**
   * Replaces or drops the cached spec, once the server has answered a round's report. A server that
   * took reports but withheld specs could otherwise keep a device on a fingerprint of its own.
   */
  async renew({ collection, round }: Saved): Promise<void> {
    const { store, url } = this.#settings;
    const address = addressOf(url, collection);
    const reports = entriesFor(await readState(this.#settings), this.#settings, { id: collection });
    if (!round || reports.length < 2 || !(await cachedSpec(store, address))) return;
    const { reason } = await this.get(collection);
    if (reason) await cacheSpec(store, address);
  }

  async #download(collection: string): Promise<Offer> {
    const settings = this.#settings;
    if (this.away && isOutage(this.away)) return { reason: this.away };
    const schedule = await scheduleOf(settings, collection);
    try {
      return {
        spec: await downloadSpec(settings, collection, this.#tries, schedule?.hasRevisions),
      };
    } catch (error) {
      const reason = toReason(error);
      if ((error as TercetError).code === "unavailable") this.away = reason;
      return { reason };
    }
  }
}
