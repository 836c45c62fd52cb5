"""Run the paper's eight simulation tables, and print the comparison in docs/simulation.md."""

import pypnar
from pypnar.analysis.studies.paper_study import TABLES


def main() -> None:
    print("| Table | Figures close | Largest gap: estimate | Standard error | Selection | Failed |")
    print("|---|--:|--:|--:|--:|--:|")
    outside = []
    for name in TABLES:
        study = pypnar.paper_study(name, rng=0, n_jobs=-1)
        table = study.table.dropna()
        gaps = (table.ours - table.paper).abs().groupby("quantity").max()
        ratio = (table.ours / table.paper - 1).abs().xs("se", level="quantity").max()
        selection = f"{gaps['selected %']:.1f} points" if "selected %" in gaps else ""
        failed = sum(len(cell.failures) for cell in study.studies.values())
        cells = [name, f"{table.close.sum()} of {len(table)}", f"{gaps['estimate']:.3f}"]
        print("|", " | ".join([*cells, f"{ratio:.0%}", selection, str(failed)]), "|", flush=True)
        outside += [(name, *row) for row in table[table.close.eq(False)].itertuples()]
    print("\n| Table | N | T | Lags | Figure | Ours | Paper |\n|---|--:|--:|--:|---|--:|--:|")
    for name, (nodes, periods, lags, *figure), ours, paper, _ in outside:
        print(
            f"| {name} | {nodes} | {periods} | {lags} | {' '.join(figure)} | {ours:.3g} | {paper} |"
        )


if __name__ == "__main__":
    main()
