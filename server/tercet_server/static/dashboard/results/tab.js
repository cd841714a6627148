/** A collection's results in one round, or in several together. */

import { reader } from "../api.js";
import { hasBands } from "../charts/measures.js";
import { counted } from "../format.js";
import { hasOneKey } from "../labels.js";
import { rangeText } from "../rounds.js";
import { filterBar, readScope, roundPicker, scopeFilters } from "../scope.js";
import { hint } from "../views/parts.js";
import { distributionCard } from "./distribution.js";
import { oneKey } from "./one-key.js";
import { overRounds } from "./over-rounds.js";
import { shortfall } from "./shortfall.js";
import { sizesCard } from "./sizes.js";
import { summary } from "./summary.js";
import { keyTable } from "./table.js";
import { topKeys } from "./top-keys.js";

const TOP_KEYS = { significant: true, sort: "rank", limit: 10 };

function passedOver({ rounds, usual, isBehind }) {
  const newest = rounds.at(-1);
  if (isBehind || !(newest?.round > usual)) return null;
  const reports = counted(newest.reports, "report");
  return hint(`${rangeText(newest.round)} has only ${reports}, too few to show.`);
}

export async function resultsTab(collection, { caller, params, signal }) {
  const read = reader(collection, signal);
  const scope = await readScope(collection, params, read);
  const { query } = scope;
  const isSingle = hasOneKey(collection);
  const [top, graph, sizes] = await Promise.all([
    read("estimates", isSingle ? query : { ...query, ...TOP_KEYS }),
    read("graph", query),
    read("sizes", query),
  ]);
  const context = { query, params, signal };
  const keys = top.estimates.map(({ key }) => key);
  const hasEnough = top.reports_needed === 0 && top.estimates.length > 0;
  const filters = filterBar(
    roundPicker(collection, scope, signal),
    scopeFilters(collection.knownSegments, query),
    !params.round && passedOver(scope),
  );
  const basis = top.reports > 0 && summary(collection, top, graph, query);
  const lacking = !hasEnough && shortfall(collection, top, scope, caller);
  const overTime = hasEnough && scope.names.length > 1 && overRounds(collection, keys, context);

  if (isSingle) {
    return [filters, lacking || (await oneKey(collection, top, context)), basis, overTime];
  }
  return [
    filters,
    basis,
    lacking || topKeys(collection, top),
    overTime,
    hasEnough && hasBands(top.estimates) && distributionCard(collection, top, context),
    top.reports > 0 && collection.key_count > 0 && keyTable(collection, top, context),
    hasEnough && sizesCard(collection, sizes),
  ];
}
