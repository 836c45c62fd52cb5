"""What the figures of `r_compat.gnar` draw."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from pypnar import InputError
from r_compat import gnar
from tests.plots.drawing import ODD, drawn
from tests.r_compat.r_calls import INVENTED
from tests.support import samples
from tests.support.tolerances import ROUNDING

NET, VTS, X = INVENTED["net"], INVENTED["vts"], INVENTED["x1"]
WEIGHTS = gnar.weights_matrix(NET)


def test_a_network_has_its_edges_between_nodes_numbered_from_1():
    ax = drawn(gnar.plot, NET)
    node_at = {tuple(text.get_position()): int(text.get_text()) for text in ax.texts}
    lines, dots = ax.collections
    assert [node_at[tuple(point)] for point in dots.get_offsets()] == [1, 2, 3, 4, 5]
    edges = {tuple(sorted(node_at[tuple(end)] for end in line)) for line in lines.get_segments()}
    assert edges == {(1, 2), (1, 4), (2, 4), (2, 5), (3, 4)}


def test_a_network_shows_its_names_or_the_labels_and_size_given():
    _, named = samples.labelled(VTS, gnar.as_matrix(NET))
    assert [text.get_text() for text in drawn(gnar.plot, named).texts] == list(named)
    ax = drawn(gnar.plot, named, vertex_label=[*"abcd", ODD], vertex_size=3)
    assert [text.get_text() for text in ax.texts[:4]] == list("abcd")
    assert list(ax.collections[1].get_sizes()) == [9]
    with pytest.raises(InputError, match="2 labels for 5 nodes"):
        gnar.plot(NET, vertex_label=["a", "b"])


def test_a_corbit_plot_joins_the_series_to_the_network_by_label():
    series, named = samples.labelled(VTS, gnar.as_matrix(NET))
    by_position = drawn(gnar.corbit_plot, VTS, NET, 2, 2)
    by_label = drawn(gnar.corbit_plot, series.iloc[:, [2, 0, 1, 4, 3]], named, 2, 2, WEIGHTS)
    assert_allclose(by_label.collections[0].get_array(), by_position.collections[0].get_array())


def test_an_r_corbit_plot_puts_each_series_round_their_mean_as_its_key_shows():
    ax = Figure().subplots()
    names = ["first", "second", ODD]
    tables = gnar.r_corbit_plot([VTS, X, -X], [NET], 4, 2, [WEIGHTS], names, "yes", ax=ax)
    ax.figure.savefig(io.BytesIO(), dpi=20)
    values = ax.collections[0].get_array().reshape(4, 4, 2)  # the mean and each series, lag, stage
    places = np.reshape(ax.collections[0].get_offsets(), (4, 4, 2, 2))
    assert_allclose(values[1:], [tables[name] for name in names])
    assert_allclose(values[0], values[1:].mean(axis=0))
    assert_allclose(places[0, 1], [[2, 0], [3, 0]], atol=ROUNDING)  # lag 2 of 4 is on the right

    (key,) = ax.child_axes
    assert [text.get_text() for text in key.texts[:2]] == names[:2]
    for text, place in zip(key.texts, places[1:], strict=True):
        offsets = (place - places[0]).reshape(-1, 2)
        directions = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        assert_allclose(directions @ text.xy, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vts_frames": VTS}, "vts_frames must be a list"),
        ({"same_net": "no"}, "network_list must be a list with an entry for each of the 2"),
        ({"weight_matrices": WEIGHTS}, "weight_matrices must be a list"),
        ({"frame_names": ["a", "a"]}, "2 distinct"),
        ({"frame_names": "ab"}, "2 distinct"),
        ({"partial": True}, "partial must be one of"),
        ({"r_corbit": "no"}, "use corbit_plot"),
    ],
)
def test_an_r_corbit_plot_refuses_lists_that_do_not_match(change, message):
    lists = {"vts_frames": [VTS, X], "network_list": [NET], "weight_matrices": [WEIGHTS]}
    options = {"max_lag": 2, "max_stage": 1, "frame_names": ["a", "b"], "same_net": "yes"}
    with pytest.raises(InputError, match=message):
        gnar.r_corbit_plot(**lists | options | change)
