"""Recorded answers are checked everywhere, without R."""

import json
import shutil

import pytest

import pypnar
import r_compat
from r_compat.__main__ import main
from tests.r_compat.cases import CASES, EXTENDED, FOLDER, fitted, scaled
from tests.support.commands import run
from tests.support.inside import with_params

LINEAR = FOLDER / "flu-linear.json"


@pytest.mark.parametrize("name", CASES)
def test_fits_match_the_recorded_answers_of_the_real_packages(name, request):
    check = r_compat.assert_matches(fitted(name, request), FOLDER / f"{name}.json")
    assert ("GNAR" if "gnar" in name else "PNAR") in check.versions
    short = set(check.table.peer[check.table.verdict == "R stopped short"])
    assert short == ({"PNAR"} if name in ("flu-nine-lags", "chicago-log") else set())


def test_the_sample_of_format_version_1_still_opens(request):
    sample = FOLDER / "formats" / "version-1.json"
    assert json.loads(sample.read_text("utf-8"))["version"] == 1
    assert r_compat.assert_matches(fitted("flu-two-lags", request), sample).passed


def test_the_sample_of_format_version_2_still_opens(request):
    sample = FOLDER / "formats" / "version-2.json"
    assert json.loads(sample.read_text("utf-8"))["version"] == 2
    assert r_compat.assert_matches(fitted("flu-seasons", request), sample).passed


@pytest.mark.parametrize("name", EXTENDED)
def test_extended_fits_match_the_recorded_answers_of_hhh4(name, request):
    check = r_compat.assert_matches(fitted(name, request), FOLDER / f"{name}.json")
    assert set(check.table.verdict) == {"agrees"}


@pytest.mark.parametrize(
    ("field", "quantity"),
    [("params", "estimate dispersion"), ("effects", "effect network"), ("variances", "variance")],
)
def test_a_wrong_estimate_effect_or_variance_fails(field, quantity, request):
    wrong = scaled(fitted("flu-node-effects", request), field, 1.03)
    with pytest.raises(r_compat.MismatchError, match=f"{quantity} .* differs"):
        r_compat.assert_matches(wrong, FOLDER / "flu-node-effects.json")


def test_a_summary_shows_one_node_effect_for_each_part(request):
    fit = fitted("flu-node-effects", request)
    check = r_compat.assert_matches(fit, FOLDER / "flu-node-effects.json")
    assert check.table.quantity.str.startswith("effect network").sum() == 140
    assert str(check).count("effect network") == 1


@pytest.mark.parametrize("name", ["flu-linear", "flu-nine-lags", "flu-gnar"])
def test_a_wrong_coefficient_fails_even_where_r_stopped_short(name, request, tmp_path):
    content = json.loads((FOLDER / f"{name}.json").read_text("utf-8"))
    del content["answers"]["glm"]
    (tmp_path / "r.json").write_text(json.dumps(content), "utf-8")
    fit = fitted(name, request)
    wrong = with_params(fit, fit.params.to_numpy() * 0.999)
    with pytest.raises(r_compat.MismatchError, match="estimate network.L1 .* differs"):
        r_compat.assert_matches(wrong, tmp_path / "r.json")


def test_changed_data_network_and_model_each_have_their_message(flu):
    counts = flu.counts.copy()
    counts.iloc[5, 5] += 1
    changes = {
        "data": pypnar.PNAR(counts, flu.network),
        "network": pypnar.PNAR(flu.counts, flu.network.stage(2)),
        "model": pypnar.PNAR(flu.counts, flu.network, lags=2),
    }
    for part, model in changes.items():
        with pytest.raises(r_compat.ChangedDataError, match=f"^The {part} changed"):
            r_compat.assert_matches(model.fit(), LINEAR)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"version": 3}, pypnar.InputError, "Upgrade"),
        ({"format": "other"}, pypnar.InputError, "not written by"),
        ({"answers": [1]}, pypnar.InputError, "damaged"),
        ({"answers": {}}, r_compat.MismatchError, "Nothing was compared"),
    ],
)
def test_a_foreign_or_empty_recording_never_passes(change, error, message, request, tmp_path):
    (tmp_path / "r.json").write_text(
        json.dumps(json.loads(LINEAR.read_text("utf-8")) | change), "utf-8"
    )
    with pytest.raises(error, match=message):
        r_compat.assert_matches(fitted("flu-linear", request), tmp_path / "r.json")


def test_the_check_command_has_an_exit_status_for_ci():
    command = ["check", "--dataset", "flu", "--recording"]
    assert run(*command, LINEAR, entry=main).status == 0
    assert run(*command, LINEAR, "--lags", 2, entry=main).status == 1
    assert run(*command, "absent.json", entry=main).status == 2


@pytest.mark.r("sandwich")
def test_recording_replaces_a_file_only_when_it_succeeds(tmp_path):
    path = shutil.copy(LINEAR, tmp_path / "r.json")
    command = ["--dataset", "flu", "--link", "log", "--recording", path]
    assert run("record", *command, "--against", "hhh4", entry=main).status == 2
    assert path.read_bytes() == LINEAR.read_bytes()
    assert run("record", *command, "--against", "glm", entry=main).status == 0
    assert run("check", *command, entry=main).status == 0
    assert list(tmp_path.iterdir()) == [path]
