"""Find the participant, key and weight columns of a table with a row per pair."""

from tercet_cli.files.layout.columns import (
    Column,
    Columns,
    Kind,
    Reading,
    best_named,
    likeliest_first,
    listed,
)
from tercet_cli.files.messages import FileError, NoWeightsError, advise
from tercet_cli.files.names import Rank, Role, is_duration, is_id, is_time
from tercet_cli.files.options import Layout
from tercet_cli.files.people import addresses, share_of_people
from tercet_cli.files.times import read_time

AS_LONG = "--layout long if each row is one pair"
AS_WIDE = "--layout wide if each column is a key"
AS_LOG = "--repeats count if each row is an event to count"
ROW_EACH = "There is no participant column, so each row that is not empty is one participant."


def read_as_long(table: Columns, notes: list[str]) -> Reading:
    chosen = dict(table.given)
    wanted = [role for role in table.options.roles if role not in chosen]
    named = {role: found for role in wanted if (found := best_named(role, table.free))}
    chosen |= {role: columns[0] for role, columns in named.items()}
    _fill_by_order(table, chosen, notes)

    spare = [column for column in table.free if column not in chosen.values()]
    for role, (column, *tied) in named.items():
        if role is Role.WEIGHT and column.weak:
            # Beside "minutes", a "count" is no likelier to be what the user is after.
            tied += [c for c in spare if c.numbers and is_duration(c.name)]
        if role is Role.PARTICIPANT:
            tied = [c for c in tied if c not in spare or not c.stands_for(column)]
        if tied and column.rank is not Rank.RARE:
            ways = table.choices(f"--{role}-column", [column, *tied])
            raise table.error(f"each of {listed([column, *tied])} could be the {role}", ways)
        rivals = best_named(role, spare)
        if column.weak and role is not Role.KEY:
            rivals += _candidates(spare, role)
        if chosen[role] is column and (rivals or (column.weak and role is Role.PARTICIPANT)):
            ways = table.choices(f"--{role}-column", rivals[:1])
            notes.append(advise(f"Took column {column} as the {role}", ways) + ".")
    if Role.PARTICIPANT not in chosen and not table.options.no_participant_id:
        notes.append(ROW_EACH)
    weights = [chosen[Role.WEIGHT]] if Role.WEIGHT in chosen else []
    return Reading(table, Layout.LONG, chosen.get(Role.PARTICIPANT), weights, chosen[Role.KEY])


def _fill_by_order(table: Columns, chosen: dict[Role, Column], notes: list[str]) -> None:
    """Give the roles that no name has settled to the columns left over, in the usual order."""
    roles = [role for role in table.options.roles if role not in chosen]
    rest = [column for column in table.untimed if column not in chosen.values()]
    rest = [c for c in rest if c.rank is not Rank.IDLE]
    if Role.KEY in roles and len(rest) < len(roles):
        # Days can be keys, as in "user,day,steps".
        first = 1 if Role.PARTICIPANT in roles else 0
        days = [c for c in table.used[first:3] if not is_time(c.name)]
        rest = [c for c in table.free if c in (*rest, *days) and c not in chosen.values()]
    if Role.PARTICIPANT in roles and len(rest) < len(roles):
        roles.remove(Role.PARTICIPANT)
    if not roles:
        return
    if roles == [Role.WEIGHT] and len(rest) > 1:
        rest = [column for column in rest if not is_id(column.name)]
    if roles == [Role.PARTICIPANT] and len(rest) > 1 and table.options.is_log:
        rest = [column for column in rest if is_id(column.name) and not column.distinct]
    found = dict(zip(roles, rest, strict=False))
    if len(rest) != len(roles) or not all(_fits(c, role, chosen) for role, c in found.items()):
        raise _request(table, chosen, roles[-1])
    person, key = chosen.get(Role.PARTICIPANT), found.get(Role.KEY)
    if person in table.free and person and key and _is_likelier_participant(key, person):
        found = {Role.PARTICIPANT: key} | found | {Role.KEY: person}
    chosen |= found
    taken = ", ".join(f"{column} as the {role}" for role, column in found.items())
    notes.append(f"Going by their order, took column {taken}.")


def _fits(column: Column, role: Role, chosen: dict[Role, Column]) -> bool:
    """Whether a column left over can take a role left over."""
    if column.role not in (None, role) and column.rank <= Rank.USUAL:
        return False
    # After the key or the weight, a spare column is as likely a year or a remark.
    if role is Role.PARTICIPANT:
        return all(column.index < other.index for other in chosen.values())
    # After a rating, comments are what people wrote, and must not become public keys.
    key = chosen.get(Role.KEY)
    if key and key.index > column.index and key.holds_comments:
        return False
    may_be_weight = column.scaled or not column.values or bool(_candidates([column], role))
    return role is Role.KEY or may_be_weight


def _candidates(columns: list[Column], role: Role) -> list[Column]:
    if role is not Role.WEIGHT:
        return [column for column in columns if column.kind is not Kind.TIMES]
    numeric = [c for c in columns if c.kind is Kind.WEIGHTS and not c.holds_ids]
    return [column for column in numeric if not all(map(read_time, column.values))]


def _is_likelier_participant(other: Column, named: Column) -> bool:
    """In "email,employee,rating", those with an address rate the employees."""
    comes_first = other.index < named.index
    if named.rank is not Rank.RARE:
        return comes_first and bool(addresses(other.values)) and not addresses(named.values)
    lead = share_of_people(other.values) - share_of_people(named.values)
    return lead > 0 if lead else comes_first and other.role is Role.PARTICIPANT


def _request(table: Columns, chosen: dict[Role, Column], role: Role) -> FileError:
    options = table.options
    spare = [column for column in table.free if column not in chosen.values()]
    among = table.listing if table.has_header else f"the {len(table.used)} columns"
    ways = []
    if role is Role.WEIGHT:
        spare = _candidates(spare, role)
        ways = [AS_LOG] if options.repeats is None else []
        among += " (answers in words need the option --label)"
    ways += table.choices(f"--{role}-column", likeliest_first(spare, role))
    if role is Role.PARTICIPANT:
        ways.append("--no-participant-id if no column names the participants")
    elif options.layout is None and not options.misfit(Layout.WIDE):
        ways.append(AS_WIDE)
    if not table.has_header and options.header is None and not table.given:
        ways.append("--header if this row names the columns")
    kind = NoWeightsError if role is Role.WEIGHT else FileError
    return kind(f"cannot find the {role} among {among}", table.body.line, ways)
