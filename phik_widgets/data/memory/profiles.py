"""The profile of a column, from those of its chunks, batches or partitions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from phik_widgets.data.source import Profile


def merge_profiles(parts: Sequence[Profile]) -> Profile:
    """One profile from those of the partitions.

    Partitions may differ in type. The whole then has the type that pandas gives it on joining them.
    """
    first, n_rows = parts[0], sum(part.n_rows for part in parts)
    if len(parts) == 1:
        return first
    scales = [part.scale for part in parts if part.scale is not None]
    if len(scales) < len(parts) or len({(scale.kind, scale.zone is None) for scale in scales}) > 1:
        reason = next((part.unsupported for part in parts if part.unsupported), None)
        return Profile(first.column, n_rows, unsupported=reason, missing_values=first.missing_values)
    steps = {part.scale.step for part in parts if part.scale and part.low is not None}
    zone = scales[0].zone if len({str(scale.zone) for scale in scales}) == 1 else "UTC"
    ends = [end for part in parts for end in (part.low, part.high) if end is not None]
    if any(isinstance(end, float) for end in ends):
        ends = [float(end) for end in ends]
    return replace(
        first,
        n_rows=n_rows,
        scale=replace(scales[0], step=steps.pop() if len(steps) == 1 else None, zone=zone),
        low=min(ends, default=None),
        high=max(ends, default=None),
        n_missing=sum(part.n_missing for part in parts),
        n_infinite=sum(part.n_infinite for part in parts),
    )
