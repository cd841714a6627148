"""The planner's forecast in a terminal."""

from collections.abc import Sequence

from tercet_cli.output import paragraphs, table
from tercet_core.mechanisms import AUTO
from tercet_core.planner import CapRecommendation, Option, Plan

_CAPS_SHOWN = 7


def plan_text(
    found: Plan, cap: int | str | None, weight_range: tuple[float, float] | None, *, weights: bool
) -> str:
    mean_scale = weight_range[1] - weight_range[0] if weight_range else 100

    def row(option: Option) -> list[str]:
        widths = [_width(option.frequency_width, 100)]
        if weights:
            widths.append(_width(option.mean_width, mean_scale))
        if not _is_reachable(option):
            widths = ["-"] * len(widths)
        return [
            option.mechanism,
            str(option.max_pairs or "none"),
            _figure(option.epsilon),
            _figure(option.effective_epsilon),
            _figure(option.participants),
            *widths,
            _figure(option.report_bytes),
        ]

    header = ["mechanism", "cap", "epsilon", "spends", "participants", "share width"]
    header += ["mean width", "bytes"] if weights else ["bytes"]
    mean_unit = "your units" if weight_range else "percent of the range"
    of_mean = f", and for its mean in {mean_unit}" if weights else ""
    legend = (
        "The widths are those of a key's whole 95% intervals: for its share in percentage "
        f"points{of_mean}."
    )
    if not all(map(_is_reachable, found.options)):
        legend += " A dash marks what is out of reach."
    notes = [_verdict(found, cap), legend, *found.notes]
    if found.forgery:
        notes.append(
            f"If {found.forgery.share:.0%} of the reports were forged, a key's share could move by "
            f"up to {_width(found.forgery.frequency_shift, 100)} points."
        )
    notes.append(found.open_advice)
    return "\n".join([table([header, *map(row, found.options)]), *map(paragraphs, notes)])


def notes_text(notes: Sequence[str]) -> str:
    return "".join(f"\n{paragraphs(note)}" for note in notes)


def _is_reachable(option: Option) -> bool:
    return option.frequency_stderr is not None


def _verdict(found: Plan, cap: int | str | None) -> str:
    best = found.options[0]
    if not _is_reachable(best):
        return "This error is out of reach; allow a larger one, or plan for fewer keys or pairs."
    is_open = found.open_option is None
    if cap == AUTO or (is_open and cap is None):
        reached = f"a cap of {best.max_pairs}" if best.max_pairs else "no cap"
        flags = "--open --max-pairs auto" if is_open else "--max-pairs auto"
        return f"Recommended: {flags}, which should settle on {best.mechanism} with {reached}."
    if best.max_pairs:
        return f"Recommended: {best.mechanism} with --max-pairs {best.max_pairs}."
    hint = " To compare caps too, add --max-pairs auto." if cap is None else ""
    return f"Recommended: {best.mechanism}, which needs no cap.{hint}"


def caps_text(advice: CapRecommendation) -> str:
    """The caps around the best one."""
    capped = [found for found in advice.candidates if found.max_pairs]
    uncapped = [found for found in advice.candidates if not found.max_pairs]
    caps = [found.max_pairs for found in capped]
    best = caps.index(advice.max_pairs) if advice.max_pairs else len(caps)
    last_start = max(len(capped) - _CAPS_SHOWN, 0)
    start = min(max(best - _CAPS_SHOWN // 2, 0), last_start)
    rows = [
        [
            str(found.max_pairs or "none"),
            found.mechanism,
            f"{found.cut_share:.1%}",
            _width(found.most_lost, 100),
            _width(found.width, 100),
            "best" if found.max_pairs == advice.max_pairs else "",
        ]
        for found in capped[start : start + _CAPS_SHOWN] + uncapped
    ]
    legend = (
        "Fixed caps on data like the file's. Most lost is the most that a key's share loses to "
        "the cap, and width is that of an interval that allows for it, both in points."
    )
    header = ["cap", "mechanism", "pairs cut", "most lost", "width", ""]
    return "\n" + paragraphs(legend) + table([header, *rows], 2)


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else f"{value:.4g}"


def _width(share: float | None, scale: float) -> str:
    if share is None:
        return "unknown"
    value = share * scale
    if value == 0:
        return "0"
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".")
