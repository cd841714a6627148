/** Each function asks for the lock at once, so that calls take effect in their order. */

import { attempt } from "./errors.js";
import { DISCARDED } from "./ledger.js";
import type { Settings } from "./options.js";
import { eraseIfStopped, eraseOverdue, markToday } from "./recording/upkeep.js";
import { exclusive } from "./stored/locks.js";
import { readState, updateState } from "./stored/state.js";
import { OPT_OUT_MARK } from "./stored/storage.js";
import { readItem, sharedStore, writeItem } from "./stored/store.js";
import { updateTotals } from "./stored/totals.js";
import { giveUp } from "./stored/visits.js";

export interface OptOutOptions {
  /** Gives up the reports in the outbox, which a later `optIn` would send. They stay charged. */
  discardPending?: boolean | undefined;
}

export async function optOut(settings: Settings, discardPending: boolean): Promise<void> {
  const { store, url } = settings;
  const call = {};
  store.optingOut = call;
  settings.submitted.clear();
  const mark = () => writeItem(store, OPT_OUT_MARK, "1");
  void attempt(mark);
  // The totals go first, which makes room on a full storage.
  void attempt(() => updateTotals(store, (totals) => totals.erase(totals.days())));
  const shared = sharedStore(store);
  if (shared) void attempt(() => updateTotals(shared, (totals) => totals.erase(totals.days(url))));
  const saved = updateState(settings, (state) => {
    state.optedOut = true;
    state.consented = undefined;
    giveUp(state.visits);
    for (const entry of discardPending ? state.entries : []) {
      if (entry.status === "pending")
        Object.assign(entry, { status: "refused", reason: DISCARDED });
    }
  });
  await saved.catch(mark);
  // From here the storage decides, so that another tab can opt in again.
  if (store.optingOut === call) store.optingOut = undefined;
  // The mark alone discards nothing, and the app must know.
  if (discardPending) await saved;
}

export async function optIn(settings: Settings): Promise<void> {
  const { store } = settings;
  store.optingOut = undefined;
  const unmarked = exclusive(store.storage, async () => {
    if (await readItem(store, OPT_OUT_MARK)) await writeItem(store, OPT_OUT_MARK, "");
  });
  const saved = updateState(settings, (state) => {
    // The opt-out may have been saved only as its mark, or by an earlier release.
    if (state.optedOut) giveUp(state.visits);
    state.optedOut = false;
    state.consented = true;
  });
  // The app said that it is in use while that could not be noted.
  const noted = attempt(() =>
    updateTotals(store, async (totals) => {
      const state = await readState(settings);
      if (eraseIfStopped(settings, state, totals)) return;
      markToday(settings, totals);
      if (totals.hasNews) eraseOverdue(state, totals);
    }),
  );
  await Promise.all([unmarked, saved, noted]);
}
