import contextlib
import io
import re

import openpyxl
import pytest

from phik_widgets.data.reader import ReadError, ReadOptions, load_table
from phik_widgets.diagnostic import spelt, text_of


def assert_keywords_are_marked(text):
    """The command and the app respell only those."""
    prose = spelt(text, lambda keyword: "")
    assert not re.search(
        r"_(rows?|cols|values|format)\b|dayfirst|(mal|ing|ter)=|[Ss]et (sheet|enc|del|dec)", prose
    )


@pytest.fixture
def load():
    """Load text or bytes as an upload, and check what must hold for every file that can be read."""

    def load_content(content, **options):
        data = content.encode() if isinstance(content, str) else content
        try:
            loaded = load_table(io.BytesIO(data), ReadOptions(**options))
        except ReadError as error:
            assert_keywords_are_marked(text_of(error))
            raise
        assert loaded.frame.attrs["guesses"] == loaded.guesses
        assert all("\n" not in guess for guess in loaded.guesses)
        assert load_table(io.BytesIO(data), loaded.options).frame.equals(loaded.frame)
        for guess in loaded.story:
            assert_keywords_are_marked(guess.text)
            if guess.remedies:
                assert_remedy_works(data, options, guess)
        return loaded

    def assert_remedy_works(data, options, guess):
        """A remedy is spelt out in its sentence, and silences it."""
        assert all(name in guess.text for name in guess.remedies[0].changes)
        # Reading the file the other way may well show that the guess was the only way.
        with contextlib.suppress(ReadError):
            again = load_table(io.BytesIO(data), ReadOptions(**{**options, **guess.remedies[0].changes}))
            assert guess.text not in again.guesses

    return load_content


@pytest.fixture
def load_column(load):
    """Load cells as the column "x" beside a column of labels: its values, None if missing, and the result."""

    def load_cells(cells, between=",", **options):
        lines = [f'r{number}{between}"{cell}"' for number, cell in enumerate(cells)]
        loaded = load("\n".join([f"id{between}x", *lines]), **options)
        column = loaded.frame["x"]
        return column.astype(object).where(column.notna(), None).tolist(), loaded

    return load_cells


@pytest.fixture
def workbook():
    """The bytes of a workbook with these sheets, each a list of rows."""

    def build(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        saved = io.BytesIO()
        book.save(saved)
        return saved.getvalue()

    return build
