/** The package as Node loads it: the same names, with files as the default storage. */

import { because } from "../errors.js";
import type { CheckResult, ClientOptions, Pairs, SpecDocument, SubmitResult } from "../index.js";
import { Client as PortableClient } from "../index.js";
import { browserStorage, type ClientStorage, noStorage } from "../stored/storage.js";
import { fileStorage } from "./file-storage.js";

export { memoryStorage, TercetError } from "../index.js";

const SHARED_STATE = because(
  "shared-state",
  "this process is a server, and all of its visitors would count as one participant; in a page " +
    'import "tercet-client/browser", and on one person\'s own machine pass storage: "files"',
);

/** Whichever framework renders pages here, it has to listen for their visitors. */
const isServer = () => process.getActiveResourcesInfo().some((name) => /tcpserver/i.test(name));

function files(): ClientStorage {
  try {
    return fileStorage();
  } catch {
    return noStorage("this user has no home folder");
  }
}

function storageByPlatform(): ClientStorage | undefined {
  // Next.js is known for certain. Elsewhere a server may be part of one person's own program.
  const underNext = process.env.NEXT_RUNTIME ? "this is Next.js's server, not a user's device" : "";
  return browserStorage() ?? (underNext ? noStorage(underNext) : undefined);
}

let hasWarned = false;

export class Client extends PortableClient {
  /** Whether it uses files without having been asked to. */
  readonly #assumesOneUser: boolean;

  constructor(options: ClientOptions) {
    const chosen = options?.storage ?? storageByPlatform();
    super({ ...options, storage: !chosen || chosen === "files" ? files() : chosen });
    this.#assumesOneUser = !chosen;
  }

  override record(...given: Parameters<PortableClient["record"]>): Promise<boolean> {
    this.#warnIfShared();
    return super.record(...given);
  }

  override submit<Held>(
    collection: string | SpecDocument,
    pairs: Pairs<Held>,
  ): Promise<SubmitResult> {
    this.#warnIfShared();
    return super.submit(collection, pairs);
  }

  override async check(collection: string): Promise<CheckResult> {
    const checked = await super.check(collection);
    if (!this.#assumesOneUser || !isServer()) return checked;
    return { ...checked, ok: false, problems: [SHARED_STATE, ...checked.problems] };
  }

  #warnIfShared(): void {
    if (hasWarned || !this.#assumesOneUser || !isServer()) return;
    hasWarned = true;
    process.emitWarning(SHARED_STATE.detail, "TercetWarning");
  }
}
