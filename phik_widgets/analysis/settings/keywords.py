"""Shows the settings of a `**settings` function to type checkers, editors and `help`."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache, partial
from types import NoneType, SimpleNamespace, UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

from phik_widgets.analysis.settings.request import KEYWORDS
from phik_widgets.data.read_options import ReaderKeywords

Documented = TypeVar("Documented", bound=Callable[..., Any])
_WIDTH = 100
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)


class SettingKeywords(ReaderKeywords, total=False):
    """The keywords of every function, for `**settings: Unpack[SettingKeywords]`.

    A subclass documents a key of its own as `Annotated[type, "help"]`.
    """

    bins: int | Literal["auto"] | Iterable[Any] | Mapping[Any, int | str | Iterable[Any]]
    quantile: bool
    measure: Literal["phik", "matched_phi"]
    interval_cols: Iterable[Hashable] | None
    columns: Iterable[Hashable] | None
    where: Mapping[Any, Any] | None
    where_not: Mapping[Any, Any] | Sequence[Mapping[Any, Any]] | None
    missing_values: Iterable[Hashable] | Mapping[Any, Iterable[Hashable]] | None
    level_order: Mapping[Any, Sequence[Hashable]] | None
    date_cols: Iterable[Hashable] | Mapping[Any, str] | None
    select_many: Iterable[Hashable] | Mapping[Any, str] | None
    noise_c: float
    noise_correction: bool
    sampling: Literal["auto", "multinomial", "rows", "columns", "hypergeometric"]
    method: Literal["hybrid", "asymptotic", "monte_carlo"]
    n_simulations: int | None
    seed: int
    z_threshold: float
    dropna: bool | Mapping[Any, bool]
    drop_underflow: bool
    drop_overflow: bool
    max_categories: int | None
    weights: Hashable | None
    subject: Hashable | list[Any] | None
    time: Hashable | None
    differences: Iterable[Hashable] | None
    survey_weights: Hashable | None
    exposure: Hashable | None
    CI_method: Literal["poisson", "exact_poisson"]
    bins_chosen_on: Mapping[Any, Hashable] | None


if TYPE_CHECKING:

    def given(
        *,
        bins: Any = 10,
        quantile: Any = False,
        measure: Any = "phik",
        interval_cols: Any = None,
        columns: Any = None,
        where: Any = None,
        where_not: Any = None,
        missing_values: Any = None,
        level_order: Any = None,
        date_cols: Any = None,
        select_many: Any = None,
        noise_c: Any = 0.0,
        noise_correction: Any = True,
        sampling: Any = "auto",
        method: Any = "hybrid",
        n_simulations: Any = None,
        seed: Any = 0,
        z_threshold: Any = 3.0,
        dropna: Any = True,
        drop_underflow: Any = True,
        drop_overflow: Any = True,
        max_categories: Any = 100,
        weights: Any = None,
        subject: Any = None,
        time: Any = None,
        differences: Any = None,
        survey_weights: Any = None,
        exposure: Any = None,
        CI_method: Any = "poisson",
        bins_chosen_on: Any = None,
        sheet: Any = None,
        encoding: Any = None,
        delimiter: Any = None,
        quoting: Any = None,
        decimal: Any = None,
        thousands: Any = None,
        header_row: Any = None,
        subheader_rows: Any = None,
        footer_rows: Any = None,
        dayfirst: Any = None,
        date_format: Any = None,
        na_values: Any = None,
        text_cols: Any = None,
        number_cols: Any = None,
        **others: Any,
    ) -> dict[str, Any]:
        """The keywords as a dict, for `given(**settings)`.

        On source files Jedi does not read `Unpack`, but it follows `**settings` to this signature.
        """

else:
    given = dict


class KeywordHelp(NamedTuple):
    default: Any
    takes: str
    help: str


def _in_words(kind: Any) -> str:
    """A type as a NumPy docstring puts it. That None is allowed goes with "optional"."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Literal:
        return "{" + ", ".join(map(_written, parts)) + "}" if len(parts) > 1 else _written(parts[0])
    if origin in (Union, UnionType):
        return " or ".join(_in_words(part) for part in parts if part is not NoneType)
    if origin is Iterable:
        return f"list of {_in_words(parts[0])}"
    return str(kind.__name__)


def _written(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else repr(value)


@cache
def keywords_of(typed_dict: type) -> dict[str, KeywordHelp]:
    """The keys of a TypedDict with their help: the settings first, as they are declared."""
    hints = get_type_hints(typed_dict, include_extras=True)
    found = {name: KeywordHelp(d.default, d.takes, d.help) for name, d in KEYWORDS.items() if name in hints}
    for name, hint in hints.items():
        if name not in found:
            kind, help = get_args(hint) if get_origin(hint) is Annotated else (hint, "")
            found[name] = KeywordHelp(None, _in_words(kind), help)
    return found


def _entry(name: str, keyword: KeywordHelp) -> str:
    default = "optional" if keyword.default is None else f"default {_written(keyword.default)}"
    heading = f"{name} : {keyword.takes}, {default}"
    return "\n".join(
        [heading, *textwrap.wrap(keyword.help, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4)]
    )


def _with_parameters(docstring: str | None, keywords: Mapping[str, KeywordHelp]) -> str:
    """The docstring with these at the end of its Parameters, unless it explains them itself."""
    text = inspect.cleandoc(docstring or "")
    text = re.sub(r"^\*\*\w+.*\n?(    .*\n?)*", "", text, flags=re.MULTILINE)
    entries = [_entry(name, keyword) for name, keyword in keywords.items() if f"\n{name} :" not in text]
    headings = list(_HEADING.finditer(text))
    if not any(heading[1] == "Parameters" for heading in headings):
        entries.insert(0, "\nParameters\n----------")
    end = next((heading.start() for heading in headings if heading[1] != "Parameters"), len(text))
    return "\n".join([text[:end].rstrip(), *entries, "", text[end:]]).strip()


@overload
def takes_settings(target: Documented, /) -> Documented: ...
@overload
def takes_settings(**defaults: Any) -> Callable[[Documented], Documented]: ...
def takes_settings(target: Any = None, /, **defaults: Any) -> Any:
    """Spell out a `**settings: Unpack[...]` in the signature and docstring of a function or class.

    `@takes_settings(bins="auto")` shows another default, which the function itself has to apply.
    """
    if target is None:
        return partial(takes_settings, **defaults)
    function: Any = target.__init__ if inspect.isclass(target) else target
    signature = inspect.signature(function)
    named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    code = inspect.unwrap(function).__code__
    written = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    unpacked = next(hint for hint in function.__annotations__.values() if "Unpack[" in str(hint))
    # Only this hint is resolved: the others may name types that are imported for checking alone.
    hints = get_type_hints(SimpleNamespace(__annotations__={"settings": unpacked}), function.__globals__)
    (typed_dict,) = get_args(hints["settings"])
    keywords = {
        name: keyword._replace(default=defaults.get(name, keyword.default))
        for name, keyword in keywords_of(typed_dict).items()
        if name not in written
    }
    if not hasattr(function, "__signature__"):
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=keyword.default)
            for name, keyword in keywords.items()
        ]
        function.__signature__ = signature.replace(parameters=[*named, *added])
    target.__doc__ = _with_parameters(target.__doc__, keywords)
    return target
