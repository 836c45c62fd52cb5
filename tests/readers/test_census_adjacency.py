"""The US Census Bureau's county adjacency file of 2010, which writes each source only once."""

import warnings

import pandas as pd
import pytest

import pypnar

NAMES = ["Doña Ana County, NM", "Baker County, NM", "Clay County, NM", "Dade County, NM"]
CODES = ["05001", "05003", "05005", "05007"]
PAIRS = [(i, j) for i in range(4) for j in range(4) if {i, j} != {0, 3}]


def in_the_old_form(rows):
    lines, last = [], None
    for name, code, other, other_code in rows:
        source = "\t" if code == last else f'"{name}"\t{code}'
        lines.append(f'{source}\t"{other}"\t{other_code}\n')
        last = code
    return "".join(lines)


def edges(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = pypnar.read_network(path, **options)
    ends = (network.nodes[x] for x in network.adjacency.nonzero())
    return set(zip(*ends, strict=True)), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("right", "published"),
    [
        ("", ""),
        ('\n"Clay County, NM"', "\n"),
        ('\n"Clay County, NM"', '\n"Baker County, NM"'),
        ('05003\t"Doña', '05003\t"Do?a'),
    ],
)
def test_the_file_reads_by_name_or_by_code_despite_its_slips(tmp_path, right, published):
    text = in_the_old_form((NAMES[i], CODES[i], NAMES[j], CODES[j]) for i, j in PAIRS)
    assert right in text
    path = tmp_path / "county_adjacency.txt"
    path.write_bytes(text.replace(right, published).encode("latin-1"))
    for labels, options in [
        (NAMES, {}),
        (NAMES, {"nodes": NAMES[::-1]}),
        (CODES, {"nodes": CODES}),
        (CODES, {"columns": (2, 4)}),
    ]:
        found, messages = edges(path, **options)
        assert found == {(labels[i], labels[j]) for i, j in PAIRS if i != j}
        assert ("more than one name" in messages) == bool(right)


@pytest.mark.slow
def test_all_counties_in_the_old_form_give_their_borders(data_folder, tmp_path):
    source = data_folder / "ili/county_adjacency2023.txt"
    rows = pd.read_csv(source, sep="|", dtype=str, encoding_errors="replace").dropna()
    rows = rows.map(str.strip).to_numpy()
    text = in_the_old_form(rows).replace('\n"Watonwan County, MN"', "\n")
    (tmp_path / "old.txt").write_bytes(text.encode("latin-1", "replace"))
    pairs = {(a, b) for a, b in rows[:, [1, 3]] if a != b}
    found, _ = edges(tmp_path / "old.txt", nodes=pd.unique(rows[:, [1, 3]].ravel()))
    assert found == pairs | {(b, a) for a, b in pairs}
