"""What is missing?"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np

from phik_widgets.analysis.questions.blanks import Blanks, find_blanks
from phik_widgets.analysis.questions.families import Family
from phik_widgets.analysis.questions.sentences import percent
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.layout import FONT, GAP
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Picture
from phik_widgets.display.story import column_list
from phik_widgets.display.text import shortened_apart, width_in_ems
from phik_widgets.errors import counted, display_name
from phik_widgets.sections.question import OF_STRENGTH, Call, Question
from phik_widgets.sections.section import Entry, Section

_MOST_DRAWN, _NAMES_OF_FAMILY = 12, 4
_ONLY_SOME_DRAWN = f"The picture has the {_MOST_DRAWN} columns that are most often blank."
#: In pixels.
_ROW, _NUMBER, _BAR, _SHARE = 15, 18, 60, 44
#: The opacity of a square, for each quarter of φ from 0 to 1 that it is nearest to.
_OPACITIES = (0.08, 0.25, 0.5, 0.75, 1.0)


def _picture(found: Blanks, width: float, theme: Theme) -> Picture:
    """The columns that are most often blank: a bar for each one's share, and a square for each two."""
    place = {column: index for index, column in enumerate(list(found.shares)[:_MOST_DRAWN])}
    columns = sorted(place, key=lambda column: place.get(found.families.head(column), place[column]))
    count, shares = len(columns), np.array([found.shares[column] for column in columns])
    room = (width - _NUMBER - _BAR - _SHARE - _ROW * count - 2 * GAP) / FONT
    names = shortened_apart([display_name(column) for column in columns], [room] * count)
    bars = _NUMBER + FONT * max(map(width_in_ems, names)) + 2 * GAP
    squares, top = bars + _BAR + _SHARE, 2 * _ROW
    picture = Picture("Missing values", theme, width, top + _ROW * count + GAP)
    steps = _ROW * np.arange(count)
    picture.write("blank rows", bars, 1.5 * _ROW, FONT - 1, "start", faint=True)
    picture.write("blank together", squares, _ROW / 2, FONT - 1, "start", faint=True)
    picture.boxes(bars, top + steps + 3, bars + _BAR, top + steps + _ROW - 3, theme.rule)
    picture.boxes(bars, top + steps + 3, bars + _BAR * shares, top + steps + _ROW - 3, theme.accent)
    for number, (name, share, middle) in enumerate(zip(names, shares, steps + _ROW / 2, strict=True), 1):
        picture.write(str(number), _NUMBER - GAP, top + middle, FONT - 2, "end", faint=True)
        picture.write(str(number), squares + middle, 1.5 * _ROW, FONT - 2, "middle", faint=True)
        picture.write(name, _NUMBER, top + middle, FONT, "start")
        picture.write(percent(share), bars + _BAR + GAP, top + middle, FONT - 1, "start")
    places = [place[column] for column in columns]
    quarters = np.rint(4 * found.phi[np.ix_(places, places)].clip(0, 1))
    for quarter, opacity in enumerate(_OPACITIES):
        y, x = _ROW * np.argwhere(quarters == quarter).T
        colour = f"{theme.accent}{round(255 * opacity):02x}"
        picture.boxes(squares + x, top + y, squares + x + _ROW - 1, top + y + _ROW - 1, colour)
    return picture


def _together(found: Blanks, family: Family, is_weighted: bool) -> Entry:
    """A family, with the overlap of its central column and the member that shares least of it."""
    place = {column: index for index, column in enumerate(found.shares)}
    head, members = family.columns[0], [place[column] for column in family.columns]
    both = found.both[np.ix_(members, members)]
    other, size = family.columns[1 + int(both[0, 1:].argmin())], both[0, 0]
    share = percent(both[0, 1:].min() / size)
    if np.allclose(both, size, rtol=1e-12):
        rows = (
            f"{percent(found.shares[head])} of rows (weighted)" if is_weighted else counted(int(size), "row")
        )
        sentence = f"They are blank in the same {rows}."
    else:
        basis = "weighted" if is_weighted else f"{both[0, 1:].min():,.0f} of {size:,.0f}"
        condition = f"Where {display_name(head)} is blank"
        sentence = f"{condition}, {display_name(other)} is blank in {share} of rows ({basis})."
    return Entry(column_list(family.columns, _NAMES_OF_FAMILY), sentence)


def _lead(found: Blanks, results: Results, telling: list[Hashable]) -> str:
    (most, share), count = next(iter(found.shares.items())), len(found.shares)
    amount = f"{percent(share)} of rows{'' if results.settings.survey_weights is None else ' (weighted)'}"
    lead = f"{display_name(most)} is blank in {amount}."
    if count > 1:
        lead = f"{count:,} columns have blanks. The most are in {display_name(most)}: {amount}."
    if telling:
        lead += f" Being blank in {column_list(telling, 3)} goes with {display_name(results.target)}."
    elif found.against_target:
        lead += f" Being blank does not clearly go with {display_name(results.target)}."
    return lead


def _sections(found: Blanks, results: Results) -> Iterator[Section]:
    if not found.shares:
        return
    tested, is_weighted = found.against_target, results.settings.survey_weights is not None
    telling = sorted((c for c, one in tested.items() if one.is_clear), key=lambda column: -tested[column].z)
    repeats = found.families.first_of_each(telling)
    entries = [
        Entry(
            f"Blank in {display_name(column)}",
            tested[column].sentence,
            z=tested[column].z,
            pair=(column, results.target) if column in results.columns else None,
        )
        for column in telling
        if column not in repeats
    ]
    yield Section(
        "blanks",
        "Missing values",
        _lead(found, results, telling),
        [*entries, *(_together(found, family, is_weighted) for family in found.families.found)],
        in_sight=3 if entries else 2,
        drawing=partial(_picture, found) if len(found.shares) > 1 else None,
        remarks=[_ONLY_SOME_DRAWN] if len(found.shares) > _MOST_DRAWN else [],
        remedies=[remedy for note in found.notes for remedy in note.remedies],
    )


BLANKS = Question(
    "blanks",
    is_wanted=lambda request, viewing: viewing.wants_story or request.target is not None,
    compute=lambda run, results: find_blanks(run, results.target),
    sections=_sections,
    notes=lambda found: found.notes,
    call=Call("blanks", "blanks", ("target",)),
    unaffected_by=(*OF_STRENGTH, "by"),
)
