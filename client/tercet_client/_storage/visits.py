"""What check-ins remember of a collection. None of it depends on a key or a weight."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import TypedDict

from tercet_client._storage.transaction import Choices, Transaction

ADDITION = "visits"


class Visit(TypedDict):
    """A day of use whose check-in has not arrived. Every try sends the same `id`."""

    id: str
    day: int
    labels: dict[str, str]


@dataclass
class Visits:
    """Days are ordinals, and lists run from the oldest."""

    used: list[int]
    """The earlier days of use that `age` and `away` are counted from."""
    checked: int | None = None
    """A day of the latest round whose check-in is done with."""
    waiting: list[Visit] = field(default_factory=list)

    def settle_oldest(self) -> None:
        day = self.waiting.pop(0)["day"]
        self.used = [min([*self.used, day]), max([*self.used, day])]
        self.checked = day


def read(state: Choices) -> dict[tuple[str, str], Visits]:
    """By server and collection."""
    saved = {}
    for name, fields in state.addition(ADDITION, {}).items():
        url, collection = name.split(" ")
        saved[url, collection] = Visits(fields["used"], fields["checked"], fields["waiting"])
    return saved


@contextmanager
def changing(state: Transaction) -> Iterator[dict[tuple[str, str], Visits]]:
    saved = read(state)
    yield saved
    if saved != read(state):
        state.set_addition(ADDITION, {" ".join(name): asdict(kept) for name, kept in saved.items()})


def give_up(state: Transaction) -> None:
    """Drop the check-ins that wait. One may have arrived, so its round gets no other."""
    with changing(state) as saved:
        for visits in saved.values():
            while visits.waiting:
                visits.settle_oldest()
