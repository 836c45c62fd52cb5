import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

from pypnar import InputError
from pypnar.datasets import load_chicago


@pytest.fixture
def served(tmp_path, monkeypatch):
    """An empty folder, served on loopback in place of the authors' repository."""
    folder = tmp_path / "served"
    folder.mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/"
    monkeypatch.setattr("pypnar.readers.examples._CHICAGO_URL", url)
    monkeypatch.setenv("PYPNAR_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield folder
    server.shutdown()
    server.server_close()


def test_flu_is_weekly_and_credited(flu):
    assert flu.counts.index.freqstr == "W-MON"
    assert flu.covariates.population.sum() == pytest.approx(1)
    assert "Robert Koch" in flu.description


def test_the_flu_network_is_the_published_one(flu, data_folder):
    published = pd.read_csv(data_folder / "flu_text/neighbourhood_BYBW.txt", sep=" ")
    assert list(published.columns) == list(flu.network.nodes)
    assert np.array_equal(published, flu.network.adjacency.toarray())


def test_chicago_is_downloaded_once(served, data_folder, chicago):
    for file in (data_folder / "chicago").iterdir():
        shutil.copyfile(file, served / file.name)
    assert load_chicago().counts.equals(chicago.counts)
    shutil.rmtree(served)
    assert load_chicago().covariates.equals(chicago.covariates)


def test_a_changed_download_is_refused(served):
    (served / "crime.csv").write_text("a,b\n1,2\n", "utf-8")
    with pytest.raises(InputError, match="checksum"):
        load_chicago()


def test_a_failed_download_says_what_to_fetch_and_where_to_put_it(served):
    with pytest.raises(InputError, match="Fetch crime.csv.*put them in .*cache"):
        load_chicago()
