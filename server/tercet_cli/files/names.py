"""What the name of a column says about it."""

import re
from collections.abc import Sequence
from enum import IntEnum, StrEnum, auto

from tercet_cli.files.cells import clean


class Role(StrEnum):
    PARTICIPANT = "participant"
    KEY = "key"
    WEIGHT = "weight"


class Rank(IntEnum):
    """How sure a name is as the sign of a role, the surest first."""

    EXACT = auto()
    USUAL = auto()
    RARE = auto()
    VAGUE = auto()
    """Often names some other column."""
    OF_A_LOG = auto()
    IDLE = auto()
    """Its column is the same in every row."""
    NONE = auto()


_WORDS = {
    (Role.PARTICIPANT, Rank.EXACT): "participant",
    (Role.PARTICIPANT, Rank.USUAL): "user uid respondent voter customer person subject member "
    "client device reviewer rater player student patient visitor account",
    (Role.PARTICIPANT, Rank.RARE): "employee teilnehmer nutzer benutzer kunde utilisateur usuario "
    "participante cliente utente gebruiker",
    (Role.PARTICIPANT, Rank.VAGUE): "id pid response email emailaddress name fullname who nom "
    "nombre nome naam",
    (Role.KEY, Rank.EXACT): "key",
    (Role.KEY, Rank.USUAL): "item film movie product sku question statement book song track game "
    "app joke",
    (Role.KEY, Rank.VAGUE): "class category comment topic title tag genre feature artist label "
    "option",
    (Role.WEIGHT, Rank.EXACT): "weight",
    (Role.WEIGHT, Rank.USUAL): "rating score vote stars",
    (Role.WEIGHT, Rank.VAGUE): "value amount count answer grade quantity points",
}
_MEANING = {
    word + ending: role_and_rank
    for ending in ("s", "id", "name", "number", "no", "code", "")
    for role_and_rank, words in _WORDS.items()
    for word in words.split()
}
# The fields that GA4, Amplitude, Mixpanel and PostHog fill in for every event.
_LOG_IDS = {"userpseudoid", "amplitudeid", "distinctid", "propertiesdistinctid"}
_LOG_EVENTS = {"event", "eventname", "eventtype"}
_DURATION = re.compile(r"minutes|hours|seconds|duration|playtime|spent|(\b|_)(min|sec|hr|m)s\b")
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")
_SEPARATORS = re.compile(r"[\s_.#-]+")
_ID = re.compile(r"(?i:(?:^|[\s_.-])u{0,2}id)$|[a-z]I[Dd]$")
_INDEX = re.compile(
    r"|Unnamed: 0(\.\d+)?|(?i:index)|level_0|__index_level_\d+__|X|\.\.\.1|rownames?"
)
# Qualtrics' scores, checks, orders of display and page timers.
_QUALTRICS_EXTRA = re.compile(
    r"SC\d+|Q_[A-Z][a-z]\w+|.+_(DO(_.+)?|First Click|Last Click|Page Submit|Click Count)"
)
_TIMES = {"time", "timestamp", "date", "datetime", "ts", "createdat", "updatedat", "submittedat"}
_SUMMARIES = {
    *("total", "totals", "subtotal", "grandtotal", "totalscore", "sum", "average", "mean"),
    *("summe", "gesamtergebnis"),
}
# What Qualtrics, SurveyMonkey, Microsoft Forms and LimeSurvey record about a response.
_SURVEY_MARKS = {"responseid", "collectorid", "recordeddate", "completiontime", "submitdate"}
_METADATA = {
    *_SURVEY_MARKS,
    *("respondentid", "startdate", "enddate", "starttime", "lastmodifiedtime", "status", "seed"),
    *("responsetype", "responseset", "ipaddress", "progress", "duration", "finished", "lastpage"),
    *("firstname", "lastname", "recipientfirstname", "recipientlastname", "recipientemail"),
    *("emailaddress", "externalreference", "externaldatareference", "customdata1", "totalpoints"),
    *("locationlatitude", "locationlongitude", "locationaccuracy", "distributionchannel"),
    *("userlanguage", "startlanguage"),
}
_SURELY_PEOPLE = {"participant", "user", "respondent"}


def _squeeze(name: str) -> str:
    if name.isascii() and name.isalnum():
        return name.lower()
    return _SEPARATORS.sub("", _UNIT.sub("", clean(name))).casefold()


def meaning(name: str) -> tuple[Role, Rank] | None:
    return _MEANING.get(_squeeze(name))


def role_in_log(name: str) -> Role | None:
    word = _squeeze(name)
    if word in _LOG_IDS:
        return Role.PARTICIPANT
    return Role.KEY if word in _LOG_EVENTS else None


def is_duration(name: str) -> bool:
    return bool(_DURATION.search(name.casefold()))


def roles_named(cells: Sequence[str]) -> set[Role]:
    return {found[0] for cell in cells if (found := meaning(cell))}


def is_time(name: str) -> bool:
    return _squeeze(name) in _TIMES


def is_id(name: str) -> bool:
    """Whether a column names its rows beyond doubt, unlike "device", which may be a question."""
    return bool(_ID.search(name[-5:])) or _squeeze(name).removesuffix("id") in _SURELY_PEOPLE


def is_index(name: str) -> bool:
    """Whether pandas or R give this name to their row numbers."""
    return bool(_INDEX.fullmatch(name))


def is_summary(name: str) -> bool:
    """Also the row or column in which a pivot table gathers what has no name."""
    return _squeeze(name) in _SUMMARIES or name == "(blank)"


def is_metadata(name: str) -> bool:
    return _squeeze(name) in _METADATA or bool(_QUALTRICS_EXTRA.fullmatch(name))


def is_survey_header(cells: Sequence[str]) -> bool:
    found = _METADATA.intersection(map(_squeeze, cells))
    return len(found) > 2 and not found.isdisjoint(_SURVEY_MARKS)
