"""Calls every method of a released `Analyst`, and prints each collection's reports and changes."""

import json
import sys

from tercet_client import Analyst

url, token = sys.argv[1:]
analyst, found = Analyst(url, token=token), {}
for collection in analyst.collections():
    id = collection.id
    results = [
        getattr(analyst, name)(id)
        for name in ("summary", "estimates", "graph", "privacy", "rounds", "table")
    ]
    results.append(analyst.series(id, "a"))
    results.append(analyst.compare(id, round="2030-W05", versus_round="2030-W04"))
    if collection.bands:
        results.append(analyst.distribution(id, "a"))
    assert all(result.rows() for result in results)
    assert analyst.sizes(id).reports == collection.reports
    assert analyst.spec(id, revision="current").epsilon == collection.effective_epsilon
    changed = {row["key"] for row in analyst.changes(id).rows()}
    found[id] = [analyst.estimates(id).reports, sorted(changed)]
print(json.dumps(found))
