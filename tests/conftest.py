import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import pypnar
from tests.support.needs import absent, r_packages

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("PYPNAR_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        absent("PYPNAR_TEST_DATA does not name the folder of published data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def chicago(data_folder):
    return pypnar.datasets.load_chicago(data_folder / "chicago")


@pytest.fixture
def chicago_in_cache(data_folder, tmp_path, monkeypatch):
    """Let `load_chicago()` find its files without a download."""
    shutil.copytree(
        data_folder / "chicago", tmp_path / "cache/chicago", copy_function=shutil.copyfile
    )
    monkeypatch.setenv("PYPNAR_DATA", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def flu():
    return pypnar.datasets.load_flu()


@pytest.fixture(scope="session")
def flu_fit(flu):
    return pypnar.PNAR(flu.counts, flu.network, lags=2, covariates=flu.covariates).fit()


def pytest_runtest_setup(item):
    for marker in item.iter_markers("r"):
        r_packages(*marker.args)
