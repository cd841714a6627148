"""`tercet audit`: try to falsify a collection's privacy claim."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tercet_cli.options import DEFAULT_URL, connect, path_of
from tercet_cli.output import PlainFormat, PlainFormatOption, write, write_json
from tercet_cli.views.audit import audit_document, overall_text, verdict_text
from tercet_core import ParameterError, SeededRandom, checks
from tercet_core.limits import MAX_KEYS
from tercet_core.mechanisms import AUTO, create_mechanism, mechanism_class, open_mechanism
from tercet_core.specs.bands import Bands

if TYPE_CHECKING:
    from tercet_cli.remote import Remote
    from tercet_core.audit import Claim

# 1 is any error and 2 a misused flag, so a script can tell those from a broken claim.
_BROKEN = 3
_MOST_CONFIDENCE = 0.999999
_BY_FLAGS = "A mechanism, in place of SOURCE"


def _flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=_BY_FLAGS)


def audit(
    source: Annotated[
        str | None,
        typer.Argument(metavar="SOURCE", help="A spec file, or the id of a live collection."),
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(help="The server. Defaults to TERCET_URL, or this machine."),
    ] = None,
    mechanism: Annotated[str | None, _flag("Its name. Defaults to auto.")] = None,
    keys: Annotated[int | None, _flag("How many keys there are.")] = None,
    is_open: Annotated[bool, _flag("An open collection, in place of --keys.", "--open")] = False,
    epsilon: Annotated[float | None, _flag("The privacy budget.")] = None,
    epsilon_key: Annotated[float | None, _flag("The budget for holding a key.")] = None,
    epsilon_weight: Annotated[float | None, _flag("The budget for its weight.")] = None,
    max_pairs: Annotated[int | None, _flag("The most pairs a participant contributes.")] = None,
    keys_only: Annotated[bool, _flag("Keys without weights.", "--keys-only")] = False,
    bands: Annotated[str | None, _flag("log or linear, on the range 0 to 1.")] = None,
    claim: Annotated[
        float | None, typer.Option(help="Test this epsilon in place of the stated one.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="Reports per input. Defaults to a few seconds' worth.")
    ] = None,
    confidence: Annotated[float, typer.Option(help="Of the measured lower bound.")] = 0.999,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Repeatable randomness in place of the system's.")
    ] = None,
    output_format: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Check a privacy claim by enumeration and by attacking the sampler. Exits 3 if broken.

    For a live collection it checks every revision.
    """
    from tercet_core.audit import Claim
    from tercet_core.audit import audit as run_audit

    flags = (mechanism, keys, epsilon, epsilon_key, epsilon_weight, max_pairs, bands)
    if source is not None:
        if is_open or keys_only or any(flag is not None for flag in flags):
            raise ParameterError("give either a spec file or collection, or a mechanism's flags")
        claims = _read_claims(source, url)
    elif url is not None or (keys is None and not is_open and mechanism is None):
        raise ParameterError(
            "name a spec file, a collection with --url, or a mechanism with --keys and --epsilon"
        )
    else:
        weights = not keys_only
        name = open_mechanism(mechanism or AUTO, weights) if is_open else mechanism or AUTO
        needs_keys = name == AUTO or not mechanism_class(name, weights).open
        built = create_mechanism(
            name,
            checks.integer("--keys", keys, 1, MAX_KEYS) if needs_keys else 0,
            epsilon=epsilon,
            epsilon_key=epsilon_key,
            epsilon_weight=epsilon_weight,
            max_pairs=max_pairs,
            weights=weights,
        )
        if bands not in (None, "log", "linear"):
            raise ParameterError("--bands must be log or linear; for other edges, audit a spec")
        spaced = None if bands is None else Bands.spaced(bands, (0, 1))
        claims = [Claim(built, built.epsilon, bands=spaced)]
    if claim is not None:
        claims = [replace(stated, epsilon=claim) for stated in claims]
    checks.number("confidence", confidence, 0.5, _MOST_CONFIDENCE)
    if len(claims) > 1:
        # The revisions share the risk of a false alarm.
        confidence = min(1 - (1 - confidence) / len(claims), _MOST_CONFIDENCE)
    random = None if seed is None else SeededRandom(seed)
    verdicts = []
    for number, stated in enumerate(claims, 1):
        verdicts.append(run_audit(stated, confidence=confidence, samples=samples, random=random))
        if output_format is PlainFormat.TABLE:
            write(verdict_text(verdicts[-1], number, len(claims)))
    if output_format is PlainFormat.JSON:
        write_json(audit_document(verdicts))
    elif len(verdicts) > 1:
        write(overall_text(verdicts))
    if any(verdict.broken for verdict in verdicts):
        raise typer.Exit(_BROKEN)


def _read_claims(source: str, url: str | None) -> list["Claim"]:
    from tercet_core.audit import Claim

    path = Path(source)
    if url is None and path.exists() and not path.is_dir():
        try:
            spec = json.loads(path.read_bytes())
        except (ValueError, RecursionError):
            raise ParameterError(f"{source!r} is not a spec: it does not hold JSON") from None
        return [Claim.of_spec(spec)]
    if url is None and (path.suffix == ".json" or path.name != source):
        raise ParameterError(f"there is no file {source!r}; for a collection, give --url")
    return _fetch_claims(source, url or os.environ.get("TERCET_URL") or DEFAULT_URL)


def _fetch_claims(collection: str, url: str) -> list["Claim"]:
    """One for each revision. No revision may spend more than the first spec states."""
    from tercet_core.audit import Claim

    claims: list[Claim] = []
    with connect(url) as remote:
        for spec in _specs(remote, collection):
            revision = spec.get("revision") if claims else None
            privacy = remote.get(path_of(collection, "privacy"), revision=revision)
            claim = Claim.of_spec(spec).with_privacy_document(privacy)
            if spec.get("id") != collection:
                raise ParameterError("the server answered with the spec of another collection")
            if claims:
                claim = replace(claim, epsilon=min(claim.epsilon, claims[0].epsilon))
            claims.append(claim)
    return claims


def _specs(remote: "Remote", collection: str) -> Iterator[dict[str, Any]]:
    """From the routes that devices use, where there are such: the first and the current spec."""
    from tercet_client import RefusedError

    first = remote.get(path_of(collection))
    yield first
    try:
        current = remote.get(path_of(collection, "current"))
    except RefusedError as error:
        # A server of the first release has no revisions.
        if error.status == 404:
            return
        raise
    for number in range(2, checks.integer("revision", current.get("revision", 1), 1, 2**31 - 1)):
        yield remote.get(path_of(collection, "revisions", str(number)))
    differs = not first.items() <= current.items()
    asks = current.get("size_question") or current.get("questions")
    if differs or asks or current.get("bands") != first.get("bands"):
        yield current
