"""Open a saved fit."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from pypnar._support.types import File
from pypnar.models.base import as_model
from pypnar.models.direct.model import DirectPNARResults, as_direct
from pypnar.models.direct.saved_forms import restored_direct_fit, restored_direct_model
from pypnar.models.ensemble.model import EnsembleResults, ensemble_of_fits
from pypnar.models.gee_results import GEEResults
from pypnar.models.gnar import GNAR, GNARResults
from pypnar.models.pnar import PNAR
from pypnar.models.pnar_results import PNARResults
from pypnar.models.records.counts import CountFit, GEEFit
from pypnar.models.records.gaussian import GNARFit, STARMAFit
from pypnar.models.saving.archive import read_archive, report_as_damaged
from pypnar.models.saving.forms import restored_fit, restored_model
from pypnar.models.starma import STARMA, STARMAResults

RecursiveFit: TypeAlias = PNARResults | GEEResults | GNARResults | STARMAResults
AnyFit: TypeAlias = RecursiveFit | DirectPNARResults | EnsembleResults


def load(path: File) -> AnyFit:
    """Open a fit that `fit.save` wrote, in this release or an earlier one.

    The file holds no pickle and no code, so opening it runs nothing.

    Parameters
    ----------
    path : path

    Returns
    -------
    results
        Of the kind that was saved, with their data, network and options.

    Raises
    ------
    InputError
        If the file is damaged, is not a saved fit, or comes from a newer release.

    Examples
    --------
    >>> import pathlib, tempfile, pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> fit = pypnar.PNAR(flu.counts, flu.network).fit()
    >>> file = pathlib.Path(tempfile.mkdtemp(), "flu.pnar")
    >>> fit.save(file)
    >>> pypnar.load(file).params.equals(fit.params)
    True
    """
    forms = read_archive(path)
    with report_as_damaged(path):
        return _restored_results(forms)


def _restored_results(forms: Mapping[str, Any]) -> AnyFit:
    """Rebuild any fit from the forms in its file."""
    if "members" in forms:
        fits = {each["name"]: _restored_results(each) for each in forms["members"]}
        weights = {each["name"]: each["weight"] for each in forms["members"]}
        return ensemble_of_fits(fits, weights, dict(forms["left_out"]))
    if "direct" in forms:
        direct = restored_direct_model(forms["direct"])
        return DirectPNARResults(as_direct(direct), restored_direct_fit(direct, forms["estimates"]))
    model = restored_model(forms["model"])
    fitted = restored_fit(model, forms["estimates"])
    fitted.variances()  # arrays that do not belong together fail now, and not at first use
    if isinstance(fitted, GEEFit):
        return GEEResults(as_model(PNAR, model), fitted)
    if isinstance(fitted, CountFit):
        return PNARResults(as_model(PNAR, model), fitted)
    if isinstance(fitted, GNARFit):
        return GNARResults(as_model(GNAR, model), fitted)
    assert isinstance(fitted, STARMAFit)
    return STARMAResults(as_model(STARMA, model), fitted)
