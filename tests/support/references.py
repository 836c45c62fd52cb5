"""Read R's recorded figures, and turn R's calls into ours."""

import json
import re
from functools import cache
from pathlib import Path

import pandas as pd


@cache
def reference(name):
    return json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text("utf-8"))


def r_covariates(chicago):
    """The Z of the recorded calls."""
    columns = chicago.covariates
    return pd.DataFrame({"pop": columns.population / 1000, "unemp": columns.unemployment})


def recorded_model(call, request):
    """Return the arguments of PNAR and of fit for a call such as lin_estimnarpq(flu, A, 2, pop)."""
    on_flu = "(flu" in call
    data = request.getfixturevalue("flu" if on_flu else "chicago")
    model = {
        "counts": data.counts,
        "network": data.network,
        "lags": int(re.search(r", (\d)", call)[1]),
        "link": "log" if call.startswith("log") else "identity",
    }
    if re.search(r", (Z|pop)\b", call):
        model["covariates"] = data.covariates if on_flu else r_covariates(data)
    return model, {"max_persistence": None if "uncons" in call else 0.999 if "0.999" in call else 1}
