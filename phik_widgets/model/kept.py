"""The record of edits that outlives an explorer, and which record a new explorer is offered."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from phik_widgets.model.edits import Edits, Part


def digest(value: object) -> str:
    """A short name for the value that does not give it away."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:12]


class KeptEdits(NamedTuple):
    """One explorer's edits. A record without any says that the older ones were declined there."""

    #: The digest of where the explorer stood: a notebook's cell, or a file in the app. Empty if unknown.
    place: str
    #: The sorted digests of the table's column names.
    columns: list[str]
    edits: Edits
    time: float

    @property
    def key(self) -> str:
        """A record replaces an older one of the same key."""
        return digest((self.place, self.columns))

    def as_json(self) -> dict[str, Any]:
        return {**self._asdict(), "edits": [[*part, value] for part, value in self.edits.items()]}

    @classmethod
    def from_json(cls, saved: Any) -> KeptEdits | None:
        """The record, or None for a damaged one, which must not keep the others from being offered."""
        try:
            edits = {
                Part(str(setting), column and json.dumps(json.loads(column))): value
                for setting, column, value in saved["edits"]
            }
            return cls(str(saved["place"]), [*map(str, saved["columns"])], edits, float(saved["time"]))
        except (KeyError, TypeError, ValueError):
            return None


def best_for(records: Iterable[KeptEdits], place: str, columns: Collection[str]) -> KeptEdits | None:
    """The newest record of a like table in this place, else of one elsewhere, else of any table here.

    Tables are alike if each has half of the other's columns.
    """
    present = set(columns)

    def closeness(record: KeptEdits) -> tuple[bool, bool]:
        is_alike = 2 * len(present.intersection(record.columns)) >= max(len(present), len(record.columns))
        return is_alike, bool(place) and record.place == place

    suitable = [record for record in records if any(closeness(record))]
    return max(suitable, key=lambda record: (closeness(record), record.time), default=None)
