import numpy as np
import pytest
from numpy.testing import assert_allclose

import pypnar
from pypnar import plots
from tests.plots.drawing import ODD, drawn
from tests.support import samples

COUNTS, MATRIX = samples.labelled(*samples.panel(), [ODD, *"bcdefgh"])


@pytest.mark.parametrize("link", ["identity", "log"])
def test_the_parts_add_up_to_the_fitted_values(link):
    fit = pypnar.PNAR(COUNTS, MATRIX, link=link, exposure=np.arange(9.0, 17)).fit()
    assert_allclose(
        sum(fit.components[part] for part in ("baseline", "network", "own past")), fit.fittedvalues
    )
    assert_allclose(drawn(plots.fitted, fit, ODD).lines[0].get_ydata(), COUNTS[ODD][1:])


def test_the_fan_shows_the_forecast():
    result = pypnar.PNAR(COUNTS, MATRIX).fit().get_forecast(3, paths=50, rng=0)
    ax = drawn(plots.forecast, result)
    assert_allclose(ax.lines[0].get_ydata()[1:], result.predicted_mean.sum(axis=1))


def test_the_fans_bands_are_the_intervals_that_they_name():
    result = pypnar.PNAR(COUNTS, MATRIX).fit().get_forecast(1, paths=500, rng=0)
    totals = result.paths.sum(axis=(1, 2))
    bands = drawn(plots.forecast, result).collections
    assert [band.get_label() for band in bands] == ["95%", "80%", "50%"]
    for band, tail in zip(bands, (0.025, 0.1, 0.25), strict=True):
        x, y = band.get_paths()[0].vertices.T
        low, high = np.unique(y[x == x.max()])
        assert (totals < low).mean() <= tail <= (totals <= low).mean()
        assert (totals > high).mean() <= tail <= (totals >= high).mean()


def test_the_fan_of_a_total_gives_its_record_and_that_of_a_node_does_not():
    result = pypnar.PNAR(COUNTS, MATRIX).fit().get_forecast(paths=50, rng=0)
    (remark,) = drawn(plots.forecast, result).texts
    assert f"90% interval covered {result.past_coverage[0.9]:.0%}" in remark.get_text()
    assert not drawn(plots.forecast, result, "b").texts[0].get_text()


def test_the_fan_repeats_a_warning_about_its_record(flu_fit):
    with pytest.warns(pypnar.ForecastWarning) as caught:
        result = flu_fit.get_forecast(paths=50, rng=0)
    (remark,) = drawn(plots.forecast, result).texts
    assert remark.get_text().split() == str(caught[0].message).split()


def test_criteria_are_drawn_above_their_minimum():
    selection = pypnar.select_order(COUNTS, MATRIX, max_lags=3)
    assert_allclose(
        drawn(plots.criteria, selection).lines[2].get_ydata(),
        selection.table.qic - selection.table.qic.min(),
    )


@pytest.mark.parametrize("model", [pypnar.PNAR, pypnar.GNAR, pypnar.STARMA])
def test_the_diagnostic_page_shows_the_pit(model):
    fit = model(COUNTS, MATRIX).fit()
    bars = drawn(plots.diagnostics, fit, grid=(2, 2))[1].patches
    assert_allclose([bar.get_height() for bar in bars], pypnar.diagnose(fit).pit.T.stack())


def test_colours_are_the_values():
    table = pypnar.nacf(COUNTS, MATRIX, max_lag=4, max_stage=2)
    assert_allclose(drawn(plots.corbit, table).collections[0].get_array(), table.stack())
    ax = drawn(plots.network, MATRIX, COUNTS.mean()[::-1])
    assert_allclose(ax.collections[1].get_array(), COUNTS.mean())


def test_qq_plots_have_one_panel_per_parameter():
    study = pypnar.monte_carlo(
        pypnar.PNAR(COUNTS, MATRIX).fit().process(), steps=50, replications=9, rng=0
    )
    assert [ax.get_title() for ax in drawn(plots.qq, study, grid=(1, 3))] == list(study.estimates)


def test_the_dependence_figures_show_their_tables():
    order = pypnar.order_nodes(COUNTS, rng=0)
    after = drawn(plots.reordering, COUNTS, order, grid=(1, 2))[1].images[0].get_array()
    assert_allclose(after, COUNTS[order.labels].corr())
    fit = pypnar.PNAR(COUNTS, MATRIX).fit()
    found = pypnar.fit_copula(fit, families="clayton", rng=0)
    assert_allclose(drawn(plots.copula, found).lines[-1].get_ydata(), found.correlations.observed)
    table = pypnar.gee_efficiency(fit.process(), steps=40, rho=[0.2, 0.6], replications=3, rng=0)
    assert_allclose(drawn(plots.efficiency, table).lines[0].get_ydata(), table.adjacent)
