"""The options that messages about files and periods advise give the right counts."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pypnar import read_counts
from tests.support.commands import run
from tests.support.remedies import follow_in_python, follow_on_command_line

VALUES = [[3, 1], [0, 4], [2, 2], [5, 0]]


def table(*labels, head="date,a,b"):
    rows = (f"{label},{a},{b}" for label, (a, b) in zip(labels, VALUES, strict=True))
    return "\n".join([head, *rows]).encode()


DAYS = table("2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04")
# For each message: the file, other options, the advised one, which value, and the last period.
MESSAGES = {
    "day or month": (
        table("01/01/2020", "02/01/2020", "03/01/2020", "04/01/2020"),
        {},
        "date_order",
        {"choice": 1},
        "2020-04-01",
    ),
    "wrong calendar": (
        table("2014-W51", "2014-W52", "2014-W53", "2015-W01"),
        {"calendar": "iso"},
        "calendar",
        {},
        "2015-01-04",
    ),
    "skipped week 53": (
        table("2015-W51", "2015-W52", "2016-W01", "2016-W02"),
        {},
        "calendar",
        {"choice": 1},
        "2016-01-10",
    ),
    "wrong separator": (
        b"date;a;b\n2020-01-01;3,0;1\n2020-01-02;0,0;4,0\n2020-01-03;2,0;2,0\n2020-01-04;5;0\n",
        {"sep": ","},
        "sep",
        {"value": ";"},
        "2020-01-04",
    ),
    "wrong encoding": (
        DAYS.replace(b",a,", ",é,".encode()),
        {"encoding": "ascii"},
        "encoding",
        {"value": "utf-8"},
        "2020-01-04",
    ),
}


def flag(option):
    return "--" + option.replace("_", "-")


@pytest.mark.parametrize(
    ("data", "given", "option", "how", "last"), MESSAGES.values(), ids=MESSAGES
)
def test_the_advised_option_gives_the_counts(data, given, option, how, last, tmp_path):
    (file := tmp_path / "a.csv").write_bytes(data)
    counts = follow_in_python(read_counts, file, option=option, **how, **given)
    assert_array_equal(counts, VALUES)
    assert counts.index[-1] == pd.Timestamp(last)
    flags = [word for name, value in given.items() for word in (flag(name), value)]
    assert last in follow_on_command_line("inspect", file, *flags, flag=flag(option), **how).out


def test_a_part_of_a_file_is_chosen_as_advised(tmp_path):
    with zipfile.ZipFile(file := tmp_path / "a.zip", "w") as archive:
        archive.writestr("new cases.csv", DAYS)
        archive.writestr("edges.csv", "a,b\n")
    assert_array_equal(follow_in_python(read_counts, file, option="name"), VALUES)
    assert "2020-01-04" in follow_on_command_line("inspect", file, flag="--counts-name").out


def test_a_misjudged_code_page_is_corrected_as_advised(tmp_path):
    (file := tmp_path / "a.csv").write_bytes(DAYS.replace(b",a,", ",Győr,".encode("cp1250")))
    assert follow_in_python(read_counts, file, option="encoding").columns[0] == "Győr"
    assert "Győr" in follow_on_command_line("inspect", file, flag="--encoding").out


def test_irregular_rows_are_summed_as_advised(tmp_path):
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 2, 9, 13, 16, 20, 23, 27], unit="D")
    frame = pd.DataFrame(VALUES * 2, days.rename("date"), ["a", "b"])
    frame.to_csv(file := tmp_path / "a.csv")
    counts = follow_in_python(read_counts, file, option="every")
    assert_array_equal(counts, np.reshape(VALUES * 2, (4, 2, 2)).sum(axis=1))
    assert follow_on_command_line("inspect", file, flag="--every").status == 0


def test_a_list_of_cases_with_their_ages_is_counted_as_advised(tmp_path):
    days = pd.date_range("2024-01-01", periods=4).repeat([3, 1, 2, 4])
    pd.DataFrame({"date": days, "age": np.arange(30, 40)}).to_csv(tmp_path / "a.csv", index=False)
    counts = follow_in_python(read_counts, tmp_path / "a.csv", option="events")
    assert counts.sum(axis=1).tolist() == [3, 1, 2, 4]
    done = follow_on_command_line("inspect", tmp_path / "a.csv", flag="--events", takes_value=False)
    assert done.status == 0, done.err


def test_a_mistyped_year_names_the_option_that_would_fill_the_gap(tmp_path):
    days = [*pd.date_range("2024-01-01", periods=12), pd.Timestamp("2025-01-13")]
    pd.DataFrame(1, days, ["a", "b"]).to_csv(tmp_path / "a.csv")
    assert "--absent zero would fill" in run("inspect", tmp_path / "a.csv", "--absent", "zero").err
