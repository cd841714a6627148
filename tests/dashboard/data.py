"""Collections to look at. The noise is seeded, so every run sees the same estimates."""

from datetime import UTC, datetime, timedelta

import numpy as np

from tercet_cli.files import Dataset
from tercet_core import SeededRandom, Spec
from tercet_core.specs.rounds import round_at

NOW = datetime(2030, 1, 31, 12, tzinfo=UTC)
# By how many weeks ago they were.
DATES = [
    "28 Jan – 3 Feb 2030",
    "21 – 27 Jan 2030",
    "14 – 20 Jan 2030",
    "7 – 13 Jan 2030",
    "31 Dec 2029 – 6 Jan 2030",
    "24 – 30 Dec 2029",
]
# The share of people who use each feature, and their mean minutes. Karaoke is pure noise.
_FEATURES = {
    "Albums": (0.21, 31),
    "Audiobooks": (0.06, 46),
    "Charts": (0.09, 12),
    "Concerts": (0.03, 6),
    "Daily mix": (0.38, 38),
    "Downloads": (0.12, 24),
    "Equaliser": (0.02, 3),
    "Karaoke": (0, 15),
    "Lyrics": (0.16, 9),
    "Playlists": (0.53, 34),
    "Podcasts": (0.24, 42),
    "Radio": (0.14, 27),
    "Search": (0.45, 5),
    "Sharing": (0.05, 4),
    "Sleep timer": (0.04, 33),
}
MUSIC = {"keys": list(_FEATURES), "weight_range": [0, 60], "epsilon": 4, "max_pairs": 4}
WEEKLY = {"period": "week", "grace_hours": 168 * 7}


def crowd(participants, seed=0, boosted=()):
    """Users of MUSIC, with effects that few reports show. A `boosted` share is 15 points up."""
    random = np.random.default_rng(seed)
    shares, means = np.array(list(_FEATURES.values())).T
    shares += [0.15 * (key in boosted) for key in _FEATURES]
    held = random.random((participants, len(_FEATURES)), np.float32) < shares
    positions = np.nonzero(held)[1]
    level = means[positions] / 60
    minutes = 60 * random.beta(5 * level, 5 * (1 - level))
    offsets = np.concatenate(([0], np.cumsum(held.sum(axis=1))))
    return Dataset(list(_FEATURES), offsets, positions, minutes)


def weeks_ago(count):
    return round_at("week", NOW - timedelta(weeks=count))


def send(server, document, participants, seed=0, **fields):
    """Report under the current revision, for {key: weight} mappings or a data set."""
    current = server.get(document, "current")
    spec = Spec.from_json(current)
    if isinstance(participants, list):
        population = spec.population(participants)
    else:
        arrays = participants.offsets, participants.positions, participants.weights
        population = spec.population_from_arrays(*arrays, keys=participants.keys)
    reports = spec.perturb(population, SeededRandom(seed))
    # With a token, so that other tests keep the address's allowance of reports.
    headers = {"Authorization": f"Bearer {server.admin_token}"}
    response = server.post(current, reports, headers, **fields)
    assert response.status_code == 200, response.text
    return document


def keys_of(document):
    return [row["key"] for row in document["estimates"]]
