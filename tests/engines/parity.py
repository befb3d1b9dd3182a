"""Comparing what two frames give."""

from phik_widgets.analysis.diagnostics.design_notes import OFFER
from phik_widgets.analysis.diagnostics.table_notes import notes_of
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.frames import open_source


def evaluate(data, **settings):
    return SettingsRun(data if isinstance(data, OpenTable) else OpenTable(data), Settings().updated(settings))


def listed(counts):
    return counts.cells.tolist(), counts.counts.tolist()


def _notes(run):
    """Of an offer only the column counts, since `time` has no button on a lazy frame."""
    return [note.subject[0] if note.kind == OFFER else note for note in notes_of(run)]


def assert_same(found, expected):
    assert found.plan.profiles == expected.plan.profiles
    assert found.plan.set_aside == expected.plan.set_aside
    assert {c.column: c.labels for c in found.codings} == {c.column: c.labels for c in expected.codings}
    for ours, theirs in zip(found.codings, expected.codings, strict=True):
        assert vars(ours) == vars(theirs)
    for index in range(len(expected.indices) + len(expected.codings)):
        ours, theirs = found.pair(index), expected.pair(index)
        assert listed(ours.counts) == listed(theirs.counts), (ours.x.column, ours.y.column)
    assert _notes(found) == _notes(expected)


def pair_counts(source, pairs, within=None):
    return {index: listed(counts) for index, counts in source.count_pairs(pairs, lambda: None, within)}


def assert_same_pair_counts(frame, reference, pairs):
    assert pair_counts(open_source(frame), pairs) == pair_counts(open_source(reference), pairs)
