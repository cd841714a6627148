/** One app's items in a storage. */

import { attempt, check, TercetError } from "../errors.js";
import { sleep } from "../time.js";
import { claim } from "./locks.js";
import { browserStorage, type ClientStorage } from "./storage.js";

export const SPECS = "tercet-specs";

export interface Store {
  storage: ClientStorage;
  /** Ends the name of each item. It is empty for clients without `app`, who share one store. */
  suffix: string;
  /** The call of `optOut` that is not yet saved. */
  optingOut?: object | undefined;
}

const stores = new WeakMap<ClientStorage, Record<string, Store>>();

/** The same object for every client of this app and storage. */
export function openStore(storage: ClientStorage, app?: string): Store {
  const suffix = app ? `.${app}` : "";
  const known = stores.get(storage) ?? {};
  stores.set(storage, known);
  known[suffix] ??= { storage, suffix };
  return known[suffix];
}

/** For an app with a name, the store that it used before it had one. */
export const sharedStore = ({ storage, suffix }: Store): Store | undefined =>
  suffix ? openStore(storage) : undefined;

export const isLocalStorage = ({ storage }: Store): boolean => storage === browserStorage();

export async function guarded<T>(access: () => T): Promise<Awaited<T>> {
  try {
    return await access();
  } catch (error) {
    throw new TercetError("state", `the storage failed: ${String(error)}`);
  }
}

export const readItem = ({ storage, suffix }: Store, name: string): Promise<string | undefined> =>
  guarded(async () => (await storage.getItem(name + suffix)) ?? undefined);

export const writeItem = (
  { storage, suffix }: Store,
  name: string,
  text: string,
): Promise<unknown> => guarded(() => storage.setItem(name + suffix, text));

/** Writes an item for which the spec cache gives way in a full storage. */
export async function writeBeforeCache(store: Store, name: string, text: string): Promise<void> {
  try {
    await writeItem(store, name, text);
  } catch {
    await attempt(() => writeItem(store, SPECS, ""));
    await writeItem(store, name, text);
  }
}

/**
 * Reads an item until this tab has its latest revision, and the right to replace that. The caller
 * holds the lock. Where `read` gives undefined, nothing is to be written and nothing is claimed.
 */
export async function claimLatest<Item extends { revision: number } | undefined>(
  store: Store,
  name: string,
  read: () => Promise<Item>,
): Promise<Item> {
  for (let tries = 0; ; tries++) {
    const item = await read();
    if (!item || !isLocalStorage(store)) return item;
    if (await claim(name + store.suffix, item.revision)) return item;
    check(tries < 500, "state", "another tab keeps the storage busy");
    await sleep(20);
  }
}
