"""Values that do not come from this package.

paper_tables.json: every capacity printed in Nasser and Vuorinen, "Numerical computation of the
capacity of generalized condensers", beside the value to which a separate solver converged.
hard_cases.json: closed forms and published values, each with its origin.
"""

import json
from pathlib import Path

import gcap_nb

TABLES = json.loads((Path(__file__).parent / "paper_tables.json").read_text())
HARD = json.loads((Path(__file__).parent / "hard_cases.json").read_text())


def shapes(descriptions):
    return [
        getattr(gcap_nb, d["shape"])(**{key: v for key, v in d.items() if key != "shape"})
        for d in descriptions
    ]


def hard_case(row):
    return gcap_nb.Condenser(shapes(row["plates"]), row["levels"], shapes(row["walls"]))


def example(row):
    return getattr(gcap_nb.gallery, row["example"])(**row["parameters"])


def label(row):
    return f"{row['example']}({', '.join(map(str, row['parameters'].values()))})"
