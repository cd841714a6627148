"""A privacy notice for an app's users, true to a collection's settings."""

from typing import Any

from tercet_core.specs.rounds import OLDEST_AGE
from tercet_core.specs.terms import Terms
from tercet_server.results.budget import Demand
from tercet_server.results.wording import Kind, kind_of
from tercet_server.storage.collections import Collection
from tercet_server.storage.retention import days_kept
from tercet_server.text import counted, plural

_NOTED: dict[Kind, str] = {
    "use": "which {keys} you use",
    "amount": "which {keys} you use, and the {amount} for each",
    "choice": "which {key} you have chosen",
    "yes-no": "whether “{only_key}” applies to you",
    "number": "one number, “{only_key}”{in_unit}",
    "survey": "one {key} that you name, and your answer about it",
}
_OPTING_OUT = (
    "You can opt out at any time in [say where your app offers this]. The app then erases what it "
    "has noted and sends nothing more. We cannot delete your earlier reports on request, since "
    "nothing in them says that they are yours."
)


def per_year(terms: Terms) -> dict[str, Any] | None:
    if terms.period is None:
        return None
    demand = Demand.of(terms)
    reports = demand.reports_in_a_year
    return {"reports": reports, "epsilon": float(reports * demand.epsilon)}


def notice(collection: Collection, only_key: str | None, *, in_own_words: bool) -> list[str]:
    """Plain paragraphs. A team's own words are not public, so not every reader gets them."""
    terms = collection.terms
    key = (in_own_words and collection.key_noun) or "item"
    unit = in_own_words and collection.unit
    noted = _NOTED[kind_of(collection)].format(
        key=key,
        keys=plural(key),
        amount=unit or "amount",
        only_key=only_key,
        in_unit=f", in {unit}" if unit else "",
    )
    paragraphs = [
        _on_the_device(terms, noted),
        _what_is_sent(terms, key),
        _on_questions(terms),
        _over_a_year(terms),
        _on_check_ins(terms),
        _what_is_kept(terms, key),
        _OPTING_OUT,
    ]
    return [text for text in paragraphs if text]


def _on_the_device(terms: Terms, noted: str) -> str:
    text = f"To learn about our users as a whole, this app notes on your device {noted}."
    if terms.period:
        text += f" It erases each {terms.period}'s notes once it has made a report from them."
    return text


def _what_is_sent(terms: Terms, key: str) -> str:
    how_often = f"At most once for each {terms.period}" if terms.period else "Only once"
    hidden = "your answer" if terms.reveals_key else "what was noted"
    text = (
        f"{how_often}, the app sends us a report. Your device first changes it at random, so no "
        f"single report tells us for certain {hidden}. This is called local differential privacy, "
        f"and its limit on what one report reveals is ε = {float(Demand.of(terms).epsilon):g}."
    )
    if terms.reveals_key:
        text += f" The {key} that you name is sent as it is."
    if terms.segments:
        text += f" Your {_listed(list(terms.segments))} can be sent with it, unchanged."
    return f"{text} A report holds no name, account or device id."


def _on_questions(terms: Terms) -> str | None:
    if not terms.questions:
        return None
    names = terms.questions.names
    asked = "; ".join(
        f"“{one.name}” ({_listed(list(one.keys), 'or')}"
        + (")" if one.among is None else f", along with “{names[one.among]}”)")
        for one in terms.questions.asked
    )
    amounts = ", and roughly how much" if terms.weights else ""
    return (
        f"About {terms.questions.share:.0%} of the reports instead say whether one of these "
        f"applies to you{amounts}: {asked}. They are changed at random in the same way. That costs "
        "no more ε but spends it on less, so such a report says more about that one thing. We can "
        "change these questions without updating the app."
    )


def _on_check_ins(terms: Terms) -> str | None:
    """Only the app knows whether it checks in, so this holds either way."""
    if not (period := terms.period):
        return None
    labels = f", and your {_listed(list(terms.segments))}" if terms.segments else ""
    return (
        f"To count its users, the app may also send one check-in in each {period} that you use it. "
        f"This gives the {period}, how many {period}s ago you first and last used the app (counted "
        f"up to {OLDEST_AGE[period]}){labels}. It is exact, but holds no device id and nothing of "
        "what was noted. It can arrive together with a report, and in a small group of users it "
        "could help to link reports. We keep only counts of check-ins and, while they can still "
        "arrive, a random number that stops each from counting twice."
    )


def _over_a_year(terms: Terms) -> str | None:
    if not (year := per_year(terms)):
        return None
    return (
        f"A year of use makes about {year['reports']} reports, which add up to "
        f"ε = {year['epsilon']:,.10g}. A server that linked one device's reports, for example by "
        "their network address, could learn its steady habits."
    )


def _what_is_kept(terms: Terms, key: str) -> str:
    days = days_kept(terms)
    how_long = "with no time limit"
    if days is not None:
        how_long = f"for {counted(days, 'day')} after its {terms.period} ends, and then only totals"
    text = (
        "Our server sees your network address when a report arrives, but does not store it with "
        f"the report. It keeps each report {how_long}."
    )
    if terms.open:
        text += f" While it has the reports, we can estimate how common any {key} is."
    return text


def _listed(names: list[str], joint: str = "and") -> str:
    *others, last = names
    return f"{', '.join(others)} {joint} {last}" if others else last
