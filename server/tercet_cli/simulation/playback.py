"""Playing a data set to a collection over real HTTP. The truth stays on this side."""

import math
from typing import Any

import numpy as np

from tercet_cli.counting import wait_until_counted
from tercet_cli.files import Dataset
from tercet_cli.options import path_of
from tercet_cli.output import progress, tell
from tercet_cli.simulation.relay import Relay
from tercet_cli.simulation.stage import Stage
from tercet_core import SeededRandom, Spec, TercetError
from tercet_core.arrays import Floats, Ints
from tercet_core.sampling.population import Population
from tercet_core.wire.key_codes import canonical

_MOST_HELD_KEYS = 20


def play(stage: Stage, spec: Spec, dataset: Dataset, seed: int | None) -> dict[str, Any]:
    """Fill the collection. Its estimates, with the truth added to each key."""
    used = stage.used_rounds(spec)
    if clashes := used.intersection(dataset.rounds or [None]):
        where = f" in {min(map(str, clashes))}" if spec.period else ""
        raise TercetError(f"{spec.id} has reports{where} already; choose another --id")
    cut_share = _send(stage, spec, dataset, seed)
    wait_until_counted(stage.remote, spec.id)
    own_rounds = dataset.rounds if used else None
    document = stage.remote.get(path_of(spec.id, "estimates"), round=own_rounds)
    _add_truth(document["estimates"], dataset, spec)
    coverage = _coverage(document["estimates"])
    if cut_share:
        document["notes"].append(
            f"Here the cap cut off {100 * cut_share:.3g}% of the pairs; "
            "the truth shown counts them all."
        )
    if (current := stage.find(spec.id)) and current.questions:
        answers = stage.remote.get(path_of(spec.id, "questions"), round=own_rounds)["questions"]
        document["questions"] = [row for row in answers if row["asked"]]
        _add_true_answers(document["questions"], dataset, current)
    return document | {"cut_share": cut_share, "coverage": coverage}


def places_in(spec: Spec, dataset: Dataset) -> Ints:
    """The position that each of the data's keys is reported under, or -1 if the spec lacks it."""
    if spec.open:
        return np.arange(len(dataset.keys))
    # A file's keys are read in one Unicode form, and a spec's may be in another.
    known = {canonical(key): place for key, place in spec.positions.items()} | dict(spec.positions)
    return np.array([known.get(key, -1) for key in dataset.keys])


def _send(stage: Stage, spec: Spec, dataset: Dataset, seed: int | None) -> float:
    """Send one report per participant; the share of the pairs that the caps cut off."""
    relay = Relay(stage.remote, spec, None if seed is None else SeededRandom(seed))
    places = places_in(spec, dataset)
    sent = pairs = 0
    cut = 0.0
    with progress("Sending reports") as show:
        for round_name, segment, part in dataset.split():
            stage.move_to(spec.period, round_name)
            population = _population(spec, part, places)
            for revision, batch in relay.submit_all(population, round_name, segment):
                sent += len(batch)
                pairs += batch.positions.size
                cut += float((1 - batch.kept_share(revision.mechanism.max_pairs)).sum())
                show(sent, dataset.participants)
    stage.move_to(None, None)
    if sent < dataset.participants:
        tell(f"Left out {dataset.participants - sent:,} participants who have no key to name.")
    return cut / pairs if pairs else 0


def _population(spec: Spec, part: Dataset, places: Ints) -> Population:
    positions = places[part.positions]
    known = positions >= 0
    offsets = np.concatenate(([0], np.cumsum(known)))[part.offsets]
    if spec.reveals_key:
        offsets = np.unique(offsets)
    weights = part.weights[known] if spec.weights else np.ones(known.sum())
    return spec.population_from_arrays(offsets, positions[known], weights, keys=part.keys)


def _add_truth(rows: list[dict[str, Any]], dataset: Dataset, spec: Spec) -> None:
    by_key = dataset.weights[np.argsort(dataset.positions)]
    held = np.split(by_key, np.cumsum(dataset.degrees())[:-1])
    weights_of = dict(zip(map(canonical, dataset.keys), held, strict=True))
    for row in rows:
        row["truth"] = _truth(weights_of.get(canonical(row["key"]), by_key[:0]), spec)


def _add_true_answers(rows: list[dict[str, Any]], dataset: Dataset, spec: Spec) -> None:
    questions = spec.sampler.questions
    assert questions
    holding = questions.as_pairs(_population(spec, dataset, places_in(spec, dataset)))
    low, high = spec.weight_range
    amounts = low + (holding.weights + 1) / 2 * (high - low)
    weights_of = {name: amounts[holding.positions == at] for at, name in enumerate(questions.names)}
    for row in rows:
        own = weights_of[row["name"]]
        among = len(weights_of.get(row["among"], ()))
        row["truth"] = _truth(own, spec) | {
            "frequency": len(own) / len(holding),
            "conversion": len(own) / among if among else None,
        }


def _truth(weights: Floats, spec: Spec) -> dict[str, float | None]:
    """The exact figures of one key, from its holders' weights."""
    degree = len(weights)
    if not spec.weights:
        return {"degree": degree, "weight": None, "mean": None}
    total = math.fsum(weights.tolist())
    truth = {"degree": degree, "weight": total, "mean": total / degree if degree else None}
    if spec.bands is None:
        return truth
    if not degree:
        return truth | {"typical": None, "median": None}
    mean_position = spec.bands.position_of(weights).mean()
    typical = float(spec.bands.weight_at(mean_position))
    return truth | {"typical": typical, "median": float(np.median(weights))}


def _coverage(rows: list[dict[str, Any]]) -> dict[str, int]:
    """How many of the degrees' intervals hold the true degree."""
    covered = [
        row["degree"]["low"] is not None
        and row["degree"]["low"] <= row["truth"]["degree"] <= row["degree"]["high"]
        for row in sorted(rows, key=lambda row: -row["truth"]["degree"])
    ]
    top = covered[:_MOST_HELD_KEYS]
    return {
        "keys": len(covered),
        "covered": sum(covered),
        "top_keys": len(top),
        "top_covered": sum(top),
    }
