"""Replay 51 rounds of CDC's FluSight hub, each from its own release, beside the teams' forecasts.

Scores are over the 52 locations without "US" and the horizons 0 to 3, against the last release.
Relative WIS is over FluSight-baseline's, on the tasks that both have. Lower is better.
"""

import time
import warnings
from collections.abc import Callable

import pandas as pd

import pypnar
from benchmarks.harness import environment
from benchmarks.panels import data_file
from pypnar.data.versions import Versions

TARGET = "wk inc flu hosp"
BASELINE = "FluSight-baseline"
# By name: the model, and whether late reports are corrected.
MODELS: dict[str, tuple[Callable[..., pypnar.PNAR | pypnar.Ensemble], bool]] = {
    "auto_ensemble, with a nowcast": (pypnar.auto_ensemble, True),
    "auto_ensemble": (pypnar.auto_ensemble, False),
    "auto_model": (pypnar.auto_model, False),
}


def state_borders() -> pd.DataFrame:
    """Return the borders between the hub's locations, as an edge list of their codes."""
    locations = pd.read_csv(data_file("flusight/locations.csv"), dtype=str)
    codes = locations.set_index("location_name")["location"]
    return pd.read_csv(data_file("ili/state_borders.csv")).iloc[:, :2].map(codes.get)


def replay(versions: Versions) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return every model's quantiles for all rounds, and its seconds for a round."""
    nodes, edges = versions.as_of().columns, state_borders()
    matrix = pd.crosstab(edges.iloc[:, 0], edges.iloc[:, 1]).reindex(nodes, columns=nodes).fillna(0)
    network = pypnar.Network((matrix + matrix.T) > 0)
    pypnar.auto_ensemble(versions.as_of(), network).fit().get_forecast(4)  # compiles, untimed
    rounds = pd.read_csv(data_file("flusight/rounds.csv"))
    tables, seconds = [], dict.fromkeys(MODELS, 0.0)
    for seed, (reference_date, day) in enumerate(rounds.to_numpy()):
        for name, (build, corrects) in MODELS.items():
            started = time.perf_counter()
            counts = versions.nowcast(day) if corrects else versions.as_of(day)
            forecast = build(counts, network).fit().get_forecast(4, rng=seed)
            seconds[name] += (time.perf_counter() - started) / len(rounds)
            table = forecast.quantile_frame(target=TARGET, reference_date=reference_date)
            tables.append(table.assign(model_id=name))
    return pd.concat(tables), seconds


def main() -> None:
    # The releases' own doubts, such as weeks without reports, are the same for every model.
    warnings.simplefilter("ignore", pypnar.DataWarning)
    versions = pypnar.read_versions(data_file("flusight/time-series.parquet"), exclude="US")
    ours, seconds = replay(versions)
    teams = pd.read_parquet(data_file("flusight/model-output.parquet")).query("location != 'US'")
    dates = dict.fromkeys(["reference_date", "target_end_date"], "datetime64[s]")
    quantiles = pd.concat([ours.astype(dates), teams.astype(dates)])
    first_year = (quantiles["reference_date"] - pd.DateOffset(months=7)).dt.year
    quantiles["season"] = first_year.map(lambda year: f"{year}–{year - 1999}")

    def scores(by: str, scale: str) -> pd.DataFrame:
        return pypnar.score(quantiles, versions, baseline=BASELINE, scale=scale, by=by)

    print("| Model | Rounds | Relative WIS | On the log scale | 50% cover | 95% cover |")
    print("|---|---|--:|--:|--:|--:|")
    for by in ("model_id", "season"):
        table = scores(by, "natural").assign(log=scores(by, "log")["relative_wis"]).reset_index()
        for _, row in table.iterrows():
            print(
                f"| {row.model_id} | {row.get('season', 'all')} | {row.relative_wis:.3f} | "
                f"{row.log:.3f} | {row.coverage_50:.1%} | {row.coverage_95:.1%} |"
            )
    print()
    for name, each in seconds.items():
        print(f"A round of {name}: {each:.2f} s, {each / seconds['auto_model']:.2f}× auto_model.")
    print(f"\n{environment()}")


if __name__ == "__main__":
    main()
