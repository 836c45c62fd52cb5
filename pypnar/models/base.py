"""The base class of `PNAR`, `GNAR` and `STARMA`."""

from collections.abc import Mapping
from typing import Self, TypeVar

import pandas as pd

from pypnar._support.checks import check_integer
from pypnar._support.pickling import PickledAsForm
from pypnar.errors import InputError
from pypnar.models.automatic_choices import chosen_from_first_periods
from pypnar.models.records.specification import Specification
from pypnar.models.saving.forms import ModelForm, model_form, restored_model
from pypnar.models.tables import counts_table
from pypnar.networks.edge_types import EdgeType

_Model = TypeVar("_Model", bound="Model")


class Model(PickledAsForm[ModelForm]):
    """A model that is not yet fitted: validated data, and the terms to be fitted to them."""

    _record: Specification
    _in_form = ("_record",)

    def _form(self) -> ModelForm:
        return model_form(self._record, is_pickle=True)

    def _restore(self, form: ModelForm) -> None:
        self._record = restored_model(form)

    @property
    def network(self) -> EdgeType | Mapping[str, EdgeType]:
        """The network in the data's node order; with named edge types, a mapping of them."""
        networks = self._record.terms.networks
        return networks["network"] if list(networks) == ["network"] else dict(networks)

    @property
    def lags(self) -> int:
        """The order p."""
        return self._record.terms.lags

    @property
    def hold_back(self) -> int:
        """The number of periods used only as history."""
        return self._record.first

    def observations(self) -> pd.DataFrame:
        """Return the validated data, whatever the kind of model.

        Returns
        -------
        DataFrame
            Time × nodes, with NaN for a missing value. Streamed data are a lazy xarray array.

        Examples
        --------
        >>> import pypnar
        >>> flu = pypnar.datasets.load_flu()
        >>> pypnar.STARMA(flu.counts, flu.network).observations().shape
        (416, 140)
        """
        return counts_table(self._record)

    def head(self, periods: int) -> Self:
        """Return the same model on its first `periods` rows, as a training set.

        Whatever the model chose or learned from the data, such as the lags of `auto_model` or the
        centre of a formula's variable, comes from those rows alone.

        Returns
        -------
        model of the same kind
            Not yet fitted.

        Examples
        --------
        >>> import pypnar
        >>> flu = pypnar.datasets.load_flu()
        >>> pypnar.PNAR(flu.counts, flu.network).head(312)
        PNAR(312 periods, 140 nodes, lags=1)
        """
        periods = check_head(periods, self._record)
        whole = chosen_from_first_periods(self._record.in_memory("head"), periods)
        return model_like(self, whole.head(periods))

    def __repr__(self) -> str:
        periods, nodes = self._record.panel.shape
        return f"{type(self).__name__}({periods} periods, {nodes} nodes, lags={self.lags})"


def check_head(periods: int, model: Specification) -> int:
    """Check that a model has so many first `periods`, and return their number."""
    periods, total = check_integer("periods", periods), len(model.panel.periods)
    if periods > total:
        raise InputError(f"periods={periods} is more than the {total} that the model has.")
    return periods


def specification_of(model: Model) -> Specification:
    """Return the internal `Specification` that a public model wraps."""
    return model._record  # noqa: SLF001  the only accessor of this field


def as_model(kind: type[_Model], specification: Specification) -> _Model:
    """Wrap a specification in the public model class `kind`, without calling its constructor."""
    model = kind.__new__(kind)
    model._record = specification  # noqa: SLF001  in place of the constructor
    return model


def model_like(model: _Model, specification: Specification) -> _Model:
    """Return a copy of `model` with another specification, keeping any attributes of a subclass."""
    twin = as_model(type(model), specification)
    vars(twin).update(vars(model) | vars(twin))
    return twin
