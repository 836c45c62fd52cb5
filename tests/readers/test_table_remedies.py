"""Follow each option that a message about a table of counts names, and get the right panel."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from pypnar import PNAR, DataWarning, read_counts, read_covariates, read_network
from tests.support.daily_panel import EDGES, TOWNS, as_events, as_long, assert_same, daily, saved
from tests.support.remedies import follow_in_python, follow_on_command_line, message_of

WIDE = daily(14, "2024-01-01", mean=6)
OTHER = daily(14, "2024-01-01", mean=3, seed=1)
LONG = as_long(WIDE)
EVENTS = as_events(WIDE)
LATER = LONG["date"] + pd.Timedelta(days=7)
SPARSE = daily(14, "2024-01-01", mean=2, seed=2)
CORRECTED = WIDE.mask(WIDE.to_numpy().max() == WIDE, -1)
CODED = WIDE.rename(columns=lambda town: f"k{town}").rename_axis(columns="code")
STRATA = pd.concat([LONG.assign(sex="f"), as_long(OTHER).assign(sex="m")])
STACKED = pd.concat([WIDE.assign(sex="f"), OTHER.assign(sex="m")]).reset_index()
BARE = WIDE.reset_index(drop=True)


def weeks(wide):
    return wide.resample("W-MON", closed="left", label="left").sum()


class Case(NamedTuple):
    table: pd.DataFrame
    option: str
    expected: pd.DataFrame
    choice: int = 0  # which of the values that the message offers
    value: object = None  # if the message leaves it to the user
    given: tuple = ()  # further options, as pairs


CASES = {
    "confirm the counts": Case(LONG.assign(deaths=OTHER.stack().to_numpy()), "columns", WIDE),
    "change the counts": Case(LONG.assign(deaths=OTHER.stack().to_numpy()), "columns", OTHER, 1),
    "name the counts": Case(
        as_long(WIDE, "sick").assign(dead=OTHER.stack().to_numpy()), "columns", WIDE
    ),
    "confirm the dates": Case(LONG.assign(issue=LATER), "columns", WIDE),
    "change the dates": Case(LONG.assign(issue=LATER), "columns", WIDE.shift(7, "D"), 1),
    "change a wide table's dates": Case(
        WIDE.assign(end=WIDE.index.shift(7)).reset_index(), "columns", WIDE.shift(7, "D"), 1
    ),
    "change the nodes": Case(LONG.assign(code="k" + LONG["region"]), "columns", CODED, 1),
    "change the events' nodes": Case(
        EVENTS.assign(code="k" + EVENTS["region"]), "columns", CODED, 1, given=(("events", True),)
    ),
    "one stratum": Case(STRATA, "where", WIDE),
    "a sum of strata": Case(STRATA, "where", WIDE + OTHER, 1),
    "strata as nodes": Case(
        STRATA, "columns", pd.concat([WIDE.add_suffix(", f"), OTHER.add_suffix(", m")], axis=1)
    ),
    "the total stratum": Case(
        pd.concat([STRATA, as_long(WIDE + OTHER).assign(sex="Both sexes")]), "where", WIDE + OTHER
    ),
    "two kinds of strata": Case(
        pd.concat([STRATA.assign(cases=1, age="0-4"), STRATA.assign(age="all ages")]), "where", WIDE
    ),
    "a second stratum": Case(
        pd.concat([STRATA.assign(cases=1, age="0-4"), STRATA.assign(age="5+")]),
        "where",
        WIDE,
        given=(("where", {"age": "5+"}),),
    ),
    "the latest version": Case(
        pd.concat([LONG.assign(as_of="10/2/2024"), LONG.assign(cases=1, as_of="9/30/2024")]),
        "where",
        WIDE,
    ),
    "one of stacked tables": Case(STACKED, "where", WIDE),
    "a sum of stacked tables": Case(STACKED, "where", WIDE + OTHER, 1),
    "events": Case(EVENTS, "events", WIDE),
    "events with an age": Case(EVENTS.assign(age=np.arange(len(EVENTS)) % 90), "events", WIDE),
    "events with a sex": Case(
        EVENTS.assign(sex=np.resize(["f", "m"], len(EVENTS))), "events", WIDE
    ),
    "events with two numbers": Case(
        EVENTS.assign(age=np.arange(len(EVENTS)) % 90, stay=np.arange(len(EVENTS)) % 11),
        "events",
        WIDE,
    ),
    "the events' period": Case(
        EVENTS.assign(date=EVENTS["date"] + pd.to_timedelta(np.arange(len(EVENTS)), unit="min")),
        "every",
        weeks(WIDE),
        given=(("events", True),),
    ),
    "events with case numbers": Case(
        EVENTS.assign(id=range(len(EVENTS)), age=np.arange(len(EVENTS)) % 90), "events", WIDE
    ),
    "rows without a node": Case(pd.concat([LONG, LONG.head(1).assign(region="")]), "exclude", WIDE),
    "a skipped period": Case(
        WIDE.drop(WIDE.index[4]).reset_index(), "absent", WIDE.mul(np.arange(14) != 4, axis=0)
    ),
    "a column of codes": Case(
        WIDE.assign(ref=[f"R{k}" for k in range(14)]).reset_index(), "exclude", WIDE
    ),
    "suppressed": Case(
        LONG.assign(cases=LONG["cases"].astype(object).mask(LONG["cases"] < 5, "<5")),
        "suppressed",
        WIDE.mask(WIDE < 5, 2),
    ),
    "suppressed, not missing": Case(
        LONG.assign(cases=LONG["cases"].astype(object).mask(LONG["cases"] < 5, "<5")),
        "suppressed",
        WIDE.mask(WIDE < 5, 2),
        given=(("missing", ["<5"]),),
    ),
    "a missing code": Case(
        LONG.assign(cases=LONG["cases"].astype(object).mask(LONG["cases"] == 7, "n. a.")),
        "missing",
        WIDE.mask(WIDE == 7),
    ),
    "negative": Case(as_long(CORRECTED), "negative", CORRECTED.mask(CORRECTED < 0)),
    "negative in a sum": Case(
        as_long(CORRECTED), "negative", weeks(CORRECTED.clip(0)), 1, given=(("every", "week"),)
    ),
    "absent zeros": Case(as_long(SPARSE).query("cases > 0"), "absent", SPARSE),
    "absent counts": Case(
        as_long(SPARSE).query("cases != 3"), "absent", SPARSE.mask(SPARSE == 3), 1
    ),
    "a decimal mark": Case(WIDE.map("{}.000".format).reset_index(), "decimal", WIDE),
    "a thousands separator": Case(
        WIDE.map("{}.000".format).reset_index(), "decimal", 1000 * WIDE, 1
    ),
    "a rising first column": Case(
        BARE.set_axis(list("abcdef"), axis=1).assign(a=np.arange(14) ** 2),
        "index",
        BARE.set_axis(list("abcdef"), axis=1).assign(a=np.arange(14) ** 2),
        1,
    ),
    "a first row of numbers": Case(
        BARE.iloc[:, :2].set_axis([500, 900], axis=1),
        "header",
        BARE.iloc[:, :2].set_axis([500, 900], axis=1),
    ),
}


def flags(options):
    for name, value in options:
        if isinstance(value, dict):
            yield from (f"--where={column}={each}" for column, each in value.items())
        else:
            yield f"--{name}" if value is True else f"--{name}={np.ravel(value)[0]}"


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_following_a_message_in_python_gives_the_right_panel(case, tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Added up", DataWarning)  # any other warning fails
        found = follow_in_python(
            read_counts,
            saved(case.table, tmp_path),
            option=case.option,
            choice=case.choice,
            **dict(case.given),
        )
    assert_same(found, case.expected)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_following_a_message_on_the_command_line_gives_the_right_panel(case, tmp_path):
    is_switch = case.option in ("events", "index", "header")
    turned_off = is_switch and case.choice == 1
    done = follow_on_command_line(
        *("inspect", saved(case.table, tmp_path), "--json", *flags(case.given)),
        flag=f"--no-{case.option}" if turned_off else f"--{case.option}",
        choice=0 if turned_off else case.choice,
        takes_value=not is_switch,
    )
    found, values = done.json()["counts"], case.expected.to_numpy(float)
    assert sorted(found["nodes"]) == sorted(map(str, case.expected.columns))
    assert found["last_period"] == str(case.expected.index[-1])[:10]
    assert (found["periods"], found["largest"]) == (len(values), np.nanmax(values))
    assert (found["missing"], found["zeros"]) == (np.isnan(values).sum(), (values == 0).sum())


@pytest.mark.parametrize(("layout", "choice"), [("time-rows", 0), ("node-rows", 1)])
def test_a_square_table_is_read_in_the_layout_that_is_chosen(layout, choice, tmp_path):
    square = WIDE.to_numpy()[:6]
    np.savetxt(tmp_path / "square.csv", square, "%d", ",")
    found = follow_in_python(
        read_counts, tmp_path / "square.csv", nodes=range(6), option="layout", choice=choice
    )
    assert found.to_numpy().tolist() == (square if layout == "time-rows" else square.T).tolist()


def test_columns_that_cannot_be_found_are_named_by_the_user(tmp_path):
    table = saved(
        LONG.assign(t=LONG["date"].dt.day, x=0.5)
        .drop(columns="date")
        .set_axis(list("abcd"), axis=1),
        tmp_path,
    )
    found = follow_in_python(read_counts, table, layout="long", option="columns", value=list("cab"))
    assert_same(found, WIDE.set_axis(range(1, 15)))
    done = follow_on_command_line(
        "inspect", table, "--layout", "long", flag="--columns", value="c,a,b"
    )
    assert "14 periods" in done.out


def test_covariates_of_nodes_without_counts_are_dropped_as_advised(tmp_path):
    file = saved(pd.DataFrame({"town": [*TOWNS, "Gorse"], "size": range(1, 8)}), tmp_path, "x.csv")
    with pytest.warns(DataWarning, match="Dropped"):
        found = follow_in_python(read_covariates, file, nodes=TOWNS, option="drop_unknown")
    assert found["size"].tolist() == [1, 2, 3, 4, 5, 6]
    command = "fit", saved(LONG, tmp_path), EDGES, "--covariates", file
    assert follow_on_command_line(*command, flag="--drop-unknown", takes_value=False).status == 0


def test_a_model_sends_the_user_to_read_counts_for_an_option_that_it_lacks():
    message = message_of(PNAR, STRATA, read_network(EDGES))
    assert "read_counts(table, where={'sex': 'f'})" in message
