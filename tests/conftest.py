import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import pypnar
from tests.support.needs import absent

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


@pytest.fixture(scope="session")
def flu():
    return pypnar.datasets.load_flu()


@pytest.fixture(scope="session")
def flu_fit(flu):
    return pypnar.PNAR(flu.counts, flu.network, lags=2, covariates=flu.covariates).fit()
