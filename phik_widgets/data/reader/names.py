"""Give every column a name of its own."""

from __future__ import annotations

from collections import Counter

from .cells import Row
from .guesses import GuessLog, shown


def distinct_names(written: Row, positions: list[int], log: GuessLog) -> list[str]:
    """A name for each of the columns at these positions."""
    given = [" ".join(written[at].split()) if at < len(written) else "" for at in positions]
    reserved = set(given)
    names: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for number, name in enumerate(given, start=1):
        stem = candidate = name or f"column {number}"
        while candidate in names or (candidate != name and candidate in reserved):
            repeats[stem] += 1
            candidate = f"{stem} ({repeats[stem] + 1})"
        names[candidate] = None
        if candidate != name and written:
            reason = "its name was taken" if name else "it had no name"
            log.note_column(candidate, f"named so because {reason}.")
    return list(names)


def with_group_names(names: Row, above: Row, log: GuessLog) -> Row:
    """Tell repeated names apart by the row above, where a group's name stands over its first column."""
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    if not repeated or sum(map(bool, above)) < 2:
        return names
    joined, group = [], ""
    for at, name in enumerate(names):
        group = (above[at] if at < len(above) else "") or group
        joined.append(f"{group} {name}".strip() if name in repeated else name)
    log.note(f"Repeated names such as {shown(min(repeated))} got the group name from the row above them.")
    return joined
