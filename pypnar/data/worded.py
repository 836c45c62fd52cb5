"""Periods that are named in words, such as "Spring 2020", "2019/20", "Day 3" or "Mon".

They have no dates to sort by. So if they look like time, they must be seen to follow one another.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from pypnar._checks import shown
from pypnar.errors import InputError

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::\d\d)?")
_TWO_NUMBERS = re.compile(r"[wqm]?(\d\d?)(?:[-/. ']|[-_ ]?[wqm])(\d\d?)\.?")  # 24-12, or 20-W51
_NUMBERED = re.compile(
    r"(?:t|w|wk|kw|d|m|q|y|time|day|week|woche|month|quarter|year|period|step|hour)[-_. ]?(\d+)",
    re.IGNORECASE,
)
_CYCLES = (
    "january february march april may june july august september october november december",
    "monday tuesday wednesday thursday friday saturday sunday",
)
_ADVICE = "Label the periods by dates or by 1, 2, 3, …, so that they can be put in order."


def numbered(index: pd.Index) -> pd.Index:
    """Labels such as "week 12" as numbers, unless they already run 1 by 1."""
    if not len(index) or not _NUMBERED.fullmatch(str(index[0])):
        return index
    matches = [_NUMBERED.fullmatch(str(label)) for label in index]
    numbers = [int(match[1]) for match in matches if match]
    if len(numbers) < len(index) or (np.diff(numbers) == 1).all():
        return index
    return pd.Index(numbers, name=index.name)


def require_sequence(index: pd.Index) -> None:
    """Refuse labels that look like time, unless each follows the one before it."""
    if not all(isinstance(label, str) for label in index):
        odd = next((label for label in index if hasattr(label, "strftime")), None)
        if odd is not None:
            raise InputError(
                f"The period {shown(odd)}, of type {type(odd).__name__}, cannot be put in order "
                f"with the others. {_ADVICE}"
            )
    texts = [_text(label) for label in index]
    for is_period in (str.isdigit, _YEAR.search):
        others = [k for k, text in enumerate(texts) if not is_period(text)]
        if others and 3 * len(others) < len(texts):
            raise InputError(
                f"{shown(index[others[0]])} stands among periods that are numbers or years. "
                "Correct it or, if it describes the nodes, move it to the covariates."
            )
    fault = _first_fault(texts)
    if fault is not None:
        raise InputError(
            f"The periods look like time, but {shown(index[fault + 1])} is not known to follow "
            f"{shown(index[fault])}. {_ADVICE}"
        )


def _text(label: object) -> str:
    parts = label if isinstance(label, tuple) else [label]
    return " ".join(map(str, parts)).strip().lower()


def _first_fault(texts: Sequence[str]) -> int | None:
    """The first label whose successor is in doubt, if the labels are of a kind that tells time."""
    if all(map(_YEAR.search, texts)):
        follows = _follow_by_years(texts)
    elif all(map(_CLOCK.fullmatch, texts)):
        minutes = [60 * int(text.split(":")[0]) + int(text.split(":")[1]) for text in texts]
        steps = np.diff(minutes) % (24 * 60)
        follows = ((steps == steps.min()) & (steps <= 12 * 60)).tolist()
    elif all(pairs := [_TWO_NUMBERS.fullmatch(text) for text in texts]):
        first, second = ([int(pair[k]) for pair in pairs if pair] for k in (1, 2))
        follows = max(_count_on(first, second), _count_on(second, first), key=sum)
    elif (steps_round := _steps_in_cycle(texts)) is not None:
        follows = [step == 1 for step in steps_round]
    else:
        return None
    return None if all(follows) else follows.index(False)


def _steps_in_cycle(texts: Sequence[str]) -> list[int] | None:
    """The steps between names of months, or of days of the week."""
    for cycle in map(str.split, _CYCLES):
        places = {name[:size]: k for k, name in enumerate(cycle) for size in (3, 4, len(name))}
        if all(text in places for text in texts):
            return [(places[b] - places[a]) % len(cycle) for a, b in pairwise(texts)]
    return None


def _count_on(slow: list[int], fast: list[int]) -> list[bool]:
    """Whether one number rises evenly, and starts again just when the other moves on by 1."""
    step = min((b - a for a, b in pairwise(fast) if b > a), default=0)
    top = max(fast) - 1 if max(fast) > 12 else max(fast)  # a year or a month may be shorter
    follows = []
    for (before, after), (a, b) in zip(pairwise(slow), pairwise(fast), strict=True):
        moves_on = after == before + 1 or (before, after) in ((12, 1), (99, 0))
        starts_again = step == 0 or (b <= step and a + step > top - 2 * (top > 12))
        follows.append(b - a == step > 0 if after == before else moves_on and starts_again)
    return follows


def _follow_by_years(texts: Sequence[str]) -> list[bool]:
    """The years must rise by at most 1, and the rest of a label count up, or recur in one order."""
    years = [int(_YEAR.findall(text)[0]) for text in texts]
    parts = [_YEAR.sub("", text, count=1) for text in texts]
    if len(set(years)) == len(years):  # seasons, such as 2019/20
        steps = np.diff(years)
        return ((steps > 0) & (steps == np.abs(steps).min())).tolist()
    new_year = [after - before for before, after in pairwise(years)]
    numbers = [re.findall(r"\d+", part) for part in parts]
    if all(len(found) == 1 for found in numbers):
        return _count_on(years, [int(found[0]) for found in numbers])
    if any(numbers) or len(set(years)) == 1:
        return [False] * len(new_year)
    usual = {a: b for (a, b), _ in reversed(Counter(pairwise(parts)).most_common())}
    return [
        turn in (0, 1) and usual[a] == b
        for turn, (a, b) in zip(new_year, pairwise(parts), strict=True)
    ]
