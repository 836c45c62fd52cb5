"""`r_compat.data`: the examples of R's packages, from a folder or from a package."""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pypnar
from pypnar import InputError
from r_compat import RUnavailableError, data, from_r
from tests.support.live import r

ROOT = Path(__file__).parents[2]
NEIGHBOURS = ROOT / "tests/readers/cases/spdep_nb/nb.rds"


def test_a_folder_gives_each_object_of_a_file_or_all_of_them(data_folder):
    folder = data_folder / "r_files"
    assert repr(data("fiveNet", folder=folder)) == "Network(5 nodes, 5 edges, undirected)"
    assert data("crime", folder=folder).shape == (72, 552)
    both = data("fiveNode", folder=folder)
    assert sorted(both) == ["fiveNet", "fiveVTS"]
    assert both["fiveVTS"].shape == (200, 5)
    with pytest.raises(InputError, match="'crime', 'crime_W', 'fiveNet', 'fiveVTS'"):
        data("sixNet", folder=folder)


@pytest.mark.slow
def test_a_folder_needs_neither_r_nor_rpy2():
    code = (
        "import sys; sys.modules['rpy2'] = None; import r_compat;"
        "print(len(r_compat.data('nb', folder=sys.argv[1])))"
    )
    command = [sys.executable, "-c", code, NEIGHBOURS.parent]
    assert subprocess.check_output(command, cwd=ROOT, encoding="utf-8").strip() == "5"


def test_a_damaged_file_stops_no_other_and_is_named_if_nothing_is_found(tmp_path):
    (tmp_path / "data").mkdir()  # as in a package's source
    shutil.copyfile(NEIGHBOURS, tmp_path / "data/borders.rds")
    (tmp_path / "data/broken.rda").write_bytes(b"RDX3\nX\n")
    assert len(data("borders", folder=tmp_path)) == 5
    with pytest.raises(InputError, match=r"hold 'borders'.\n.*broken.rda.*damaged"):
        data("other", folder=tmp_path)
    with pytest.raises(InputError, match="broken.rda.*damaged"):
        data("broken", folder=tmp_path)


@pytest.mark.r
def test_an_unreadable_object_stops_no_other_and_the_rest_are_as_from_r_has_them(tmp_path):
    save = r(
        """function(folder) {
          task <- function(x) x
          nested <- list(one = 3, more = list(1:2, "a"))
          save(task, nested, file = file.path(folder, "mixed.RData"))
          twice <- 1
          for (name in c("a.rda", "b.rda")) save(twice, file = file.path(folder, name))
          nested
        }"""
    )
    expected = repr(from_r(save(str(tmp_path))))
    assert repr(data("nested", folder=tmp_path)) == expected
    with pytest.warns(pypnar.DataWarning, match="Left 'task' out of 'mixed'"):
        assert list(data("mixed", folder=tmp_path)) == ["nested"]
    with pytest.raises(InputError, match="mixed.RData.*cannot be read"):
        data("task", folder=tmp_path)
    with pytest.raises(InputError, match="more than one place.*a.rda.*b.rda"):
        data("twice", folder=tmp_path)


@pytest.mark.r
def test_an_installed_package_gives_objects_and_sets_and_leaves_r_as_it_was():
    state = r("function() c(search(), ls(globalenv(), all.names = TRUE))")
    before = list(state())
    pd.testing.assert_frame_equal(data("cars", package="datasets"), from_r(r("datasets::cars")))
    assert data("state.name", package="datasets")[0] == "Alabama"
    assert sorted(data("beavers", package="datasets")) == ["beaver1", "beaver2"]
    assert list(state()) == before
    with pytest.raises(InputError, match="no example 'car'.\nR's datasets has .*'cars'"):
        data("car", package="datasets")
    with pytest.raises(RUnavailableError, match="R's noSuchPackage is missing"):
        data("cars", package="noSuchPackage")


@pytest.mark.slow
@pytest.mark.r("surveillance")
def test_surveillances_flu_is_a_data_set_by_either_route(flu, tmp_path):
    attached = list(r("search()"))
    installed = data("fluBYBW")
    assert list(r("search()")) == attached
    r(
        """function(file) {
          utils::data("fluBYBW", package = "surveillance", envir = environment())
          save(fluBYBW, file = file)
        }"""
    )(str(tmp_path / "flu.rda"))
    for found in (installed, data("fluBYBW", folder=tmp_path)):
        assert type(found) is type(flu)
        assert_array_equal(found.counts, flu.counts)
        assert found.network.n_edges == flu.network.n_edges


@pytest.mark.r("GNAR")
def test_gnars_examples_are_found_without_naming_the_package(data_folder):
    assert_array_equal(data("fiveVTS"), data("fiveVTS", folder=data_folder / "r_files"))
    shapes = [data(name).shape for name in ("vswindts", "gdpVTS", "seed.nos")]
    assert shapes == [(721, 102), (52, 35), (10_000,)]


def test_without_r_a_package_points_to_the_folder(monkeypatch):
    def absent():
        raise RUnavailableError("R is not on the PATH.")

    monkeypatch.setattr("r_compat._examples.functions", absent)
    with pytest.raises(RUnavailableError, match="folder= needs none. R is not on the PATH"):
        data("fiveNet")


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(InputError, match="not both"):
        data("crime", package="PNAR", folder=tmp_path)
    with pytest.raises(InputError, match="must be names"):
        data(["crime"], folder=tmp_path)
    with pytest.raises(InputError, match="Cannot read .*nowhere"):
        data("crime", folder=tmp_path / "nowhere")
    with pytest.raises(InputError, match="hold nothing"):
        data("crime", folder=tmp_path)
