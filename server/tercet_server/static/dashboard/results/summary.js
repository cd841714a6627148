/** The headline figures, and what every estimate below must be read with. */

import { totalLimits } from "../charts/measures.js";
import { h } from "../dom.js";
import { count, limited, percent } from "../format.js";
import { labelsOf, takesOneKey } from "../labels.js";
import { scopeText } from "../scope.js";
import { figure, provisionalBadge, tile, tiles } from "../views/parts.js";
import { notesOf } from "./notes.js";

function reportsTile({ period }, estimates, query) {
  const where = scopeText(query) || (period ? `in all ${period}s` : "one for each person");
  const remark = [where, estimates.provisional && [" ", provisionalBadge()]];
  return tile("Reports", count(estimates.reports), remark);
}

const heardTile = ({ heard_from: share, provisional }) =>
  share !== null &&
  tile("Heard from", percent(share, 2), `of active users${provisional ? ", so far" : ""}`);

/** To within a factor of two. A rougher figure should not lead the page. */
function knowsTotal({ mean_weight: mean, total_weight: total }) {
  return mean?.informative && total.high - total.low < (2 / 3) * Math.abs(total.estimate);
}

function overallTiles(collection, graph) {
  const { words, key_count: keyCount } = collection;
  const labels = labelsOf(graph);
  const keys = collection.open ? `the ${words.keys} you listed` : `all ${words.keys}`;
  const perPerson = figure(limited(graph.average_participant_degree, [0, keyCount]));
  const total = () => limited(graph.total_weight, totalLimits(graph, graph.reports * keyCount));
  return [
    !takesOneKey(collection) &&
      tile(labels.keys, perPerson, collection.open ? `among ${keys}` : "on average"),
    knowsTotal(graph) && tile(labels.total, figure(total()), `of ${keys}`),
  ];
}

export const summary = (collection, estimates, graph, query) =>
  h(
    "section",
    { class: "card", "aria-label": "Summary" },
    tiles(
      reportsTile(collection, estimates, query),
      heardTile(estimates),
      collection.key_count > 1 && estimates.reports_needed === 0 && overallTiles(collection, graph),
    ),
    notesOf(estimates),
  );
