"""The samplers, beside the research libraries and as the number of keys grows."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from multi_freq_ldpy.pure_frequency_oracles import GRR, SS, UE
from pure_ldp import frequency_oracles as pure

from benchmarks.speed.measure import Result, Scale, side_by_side
from tercet_core import Spec

EPSILON = 2.0
OURS, THEIRS = 200_000, 20_000
NEAREST = {
    "OUE": ["pckv_ue"],
    "subset selection": ["exsub"],
    "GRR": ["pckv_grr", "kvue", "lpp_optimal", "lpp"],
}


def _spec(mechanism: str, keys: int, max_pairs: int = 1) -> Spec:
    names = [str(key) for key in range(keys)]
    return Spec.create("bench", names, mechanism=mechanism, epsilon=EPSILON, max_pairs=max_pairs)


def _peers(oracle: str, keys: int) -> dict[str, Callable[[], object]]:
    """Each library's way to perturb and tally one value per participant."""
    values = [index % keys for index in range(THEIRS)]

    def with_pure_ldp(client: type, server: type, **options: bool) -> object:
        perturb, tally = client(EPSILON, keys, **options), server(EPSILON, keys, **options)
        for value in values:
            tally.aggregate(perturb.privatise(value + 1))
        return tally

    if oracle == "OUE":
        return {
            "multi-freq-ldpy": lambda: UE.UE_Aggregator_MI(
                [UE.UE_Client(value, keys, EPSILON) for value in values], EPSILON
            ),
            "pure-ldp": lambda: with_pure_ldp(pure.UEClient, pure.UEServer, use_oue=True),
        }
    if oracle == "GRR":
        return {
            "multi-freq-ldpy": lambda: GRR.GRR_Aggregator_MI(
                [GRR.GRR_Client(value, keys, EPSILON) for value in values], keys, EPSILON
            ),
            "pure-ldp": lambda: with_pure_ldp(pure.DEClient, pure.DEServer),
        }
    # pure-ldp has no subset selection.
    return {
        "multi-freq-ldpy": lambda: SS.SS_Aggregator_MI(
            [SS.SS_Client(value, keys, EPSILON) for value in values], keys, EPSILON
        )
    }


def against_peers(scale: Scale) -> Iterator[Result]:
    weights = np.random.default_rng(0).uniform(-1, 1, OURS)
    for keys in (100, 1000):
        for oracle, mechanisms in NEAREST.items():
            specs, peers = [_spec(name, keys) for name in mechanisms], _peers(oracle, keys)
            people = specs[0].population_from_arrays(
                np.arange(OURS + 1), np.arange(OURS) % keys, weights
            )
            ours = [partial(spec.mechanism.simulate, people) for spec in specs]
            times = side_by_side(*peers.values(), *ours, repeats=scale(5))
            fastest, peer = min(zip(times, peers, strict=False))
            for name, taken in zip(mechanisms, times[len(peers) :], strict=True):
                yield Result(
                    f"perturb and tally, `{name}`, {keys:,} keys",
                    f"{OURS / taken:,.0f}/s",
                    f"{peer} {oracle} {THEIRS / fastest:,.0f}/s",
                    OURS / taken / (THEIRS / fastest),
                    at_least=10,
                )


def one_wide_report(scale: Scale) -> Iterator[Result]:
    specs = [_spec("exsub", keys, max_pairs=8) for keys in (100_000, 10_000)]
    large, small = (spec.mechanism.encoding.width for spec in specs)

    def one_report(spec: Spec) -> object:
        return spec.perturb(spec.population([{"1": 0.5, "2": -1, "3": 1}]))

    python = side_by_side(*(partial(one_report, spec) for spec in specs), repeats=scale(300))
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{index}.json") for index in range(2)]
        for file, spec in zip(files, specs, strict=True):
            file.write_text(json.dumps(spec.to_json()))
        script = Path(__file__).parents[2] / "client/js/bench/exsub.mjs"
        timed = json.loads(subprocess.check_output(["node", script, *files]))
    times = {"Python": [1000 * t for t in python], "TypeScript": list(timed.values())}
    for sdk, (wide, narrow) in times.items():
        yield Result(
            f"one `exsub` report, 100,000 keys, {sdk}",
            f"{wide:.2f} ms, {large:,} bytes",
            f"10,000 keys: {narrow:.2f} ms, {small:,} bytes",
            wide / narrow,
            at_most=large / small,
        )
