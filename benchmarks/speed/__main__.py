"""Prints the figures of docs/performance.md. Missed targets are listed on standard error."""

import argparse
import sys

from benchmarks.speed import (
    analysis,
    history,
    intake,
    junk,
    native,
    open_growth,
    open_keys,
    recording,
    replay,
    sampling,
    tables,
    wide,
)
from benchmarks.speed.measure import HEADER, Scale

PARTS = {
    "peers": sampling.against_peers,
    "report": sampling.one_wide_report,
    "kotlin": native.kotlin_sdk,
    "swift": native.swift_sdk,
    "record": recording.recording,
    "batches": intake.a_million_reports,
    "singles": intake.single_reports,
    "check-ins": intake.check_ins,
    "bands": intake.with_bands,
    "wide": wide.wide_posts,
    "junk": junk.junk_bodies,
    "open": open_keys.open_collection,
    "keys": analysis.wide_estimates,
    "rounds": analysis.a_year_of_rounds,
    "history": history.long_history,
    "table": tables.one_key,
    "rows": tables.largest,
    "revisions": history.many_revisions,
    "folding": history.waiting_rows,
    "sparse": open_growth.sparse_slices,
    "backlog": open_growth.counting_backlog,
    "replay": replay.a_million_participants,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"all, or some of: {', '.join(PARTS)}")
    parser.add_argument(
        "--scale", type=float, default=1, help="for a quick try, such as 0.1: the share of the work"
    )
    given = parser.parse_args()
    if not set(given.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    print(HEADER)
    misses = []
    for name in given.parts or PARTS:
        for result in PARTS[name](Scale(given.scale)):
            print(result.row(), flush=True)
            if not result.meets_target:
                misses.append(result)
    for result in misses:
        print(f"Misses its target, {result.target}: {result.work}", file=sys.stderr)


if __name__ == "__main__":
    main()
