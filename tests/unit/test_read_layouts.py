"""A known table, written in a random layout, language and dialect, reads back to the same rates.

LAYOUT_ROUNDS=2000 makes a long run.
"""

import csv
import os
import random
from itertools import product

import numpy as np
import pytest
from dialects import text, workbook

import mortlib as ml
from mortlib.actuarial import lifetable

ROUNDS = int(os.environ.get("LAYOUT_ROUNDS", "20"))
MERGED_MEASURE = 337  # a seed with one merged cell between a row of years and a row of sexes
AGES, YEARS, SEXES = range(70, 75), (2008, 2009, 2010), ("female", "male")
DATA = ml.load("denmark").select(ages=(70, 74), years=(2008, 2010))
WORDS = ("age", "year", "sex", "female", "male", "deaths", "exposure", "m", "q", "unit", "per")
LANGUAGES = [
    "Age|Year|Sex|Women|Men|Deaths|Population|Death rate|Probability of death|years|per 1,000",
    "Alter|Jahr|Geschlecht|weiblich|männlich|Gestorbene|Bevölkerung|Sterberate"
    "|Sterbewahrscheinlichkeit|Jahre|je 1 000",
    "Âge|Année|Sexe|Femmes|Hommes|Décès|Population moyenne|Taux de mortalité"
    "|Quotient de mortalité|ans|pour 1 000",
    "Leeftijd|Perioden|Geslacht|Vrouwen|Mannen|Overledenen|Gemiddelde bevolking|Sterftecijfer"
    "|Sterftekans|jaar|per 1 000",
    "Edad|Periodo|Sexo|Mujeres|Hombres|Defunciones|Población|Tasa de mortalidad"
    "|Riesgo de muerte|años|por mil",
    "ålder|år|kön|kvinnor|män|döda|medelfolkmängd|dödstal|dödsrisker|år|promille",
    "alder|tid|køn|Kvinder|Mænd|Døde|Folketal|Dødsrate|Dødshyppighed|år|pr. 1.000",
    "Ikä|Vuosi|Sukupuoli|Naiset|Miehet|Kuolleet|Keskiväkiluku|mx|Kuolemanvaara|vuotta|‰",
]


def facts(pick, word):
    """Each measure's name, with its table for each sex."""
    kind, times = pick(["counts", "m", "q"]), pick([1, 1000])
    if kind == "counts":
        names = word["deaths"], word["exposure"]
        return {name: {s: DATA[s].counts[i] for s in SEXES} for i, name in enumerate(names)}
    tables = {s: DATA[s].m for s in SEXES}
    if kind == "q":
        tables = {s: lifetable.probabilities(m, DATA[s].grid) for s, m in tables.items()}
    name = pick([word[kind], word[kind], f"{kind}x", f"{kind}(x)"])
    return {name + f" ({word['per']})" * (times > 1): {s: t * times for s, t in tables.items()}}


def laid_out(rng):
    """Sheets of rows. Year, sex and measure each go down the side, on top, or in the title."""
    pick = rng.choice
    word = dict(zip(WORDS, pick(LANGUAGES).split("|"), strict=True))
    measures, unit = facts(pick, word), pick(["", f" {word['unit']}"])
    levels = {"year": YEARS, "sex": SEXES, "measure": list(measures)}
    places = {"year": ["side", "top", "title"], "sex": ["side", "top", "title"]}
    places = {kind: pick(own) for kind, own in places.items()}
    places["measure"] = pick(["top", "top", "title", "side"])
    side, top, title = ([k for k in levels if places[k] == p] for p in ("side", "top", "title"))
    for kinds in (side, top):
        rng.shuffle(kinds)
    merged, sparse = pick([True, False]), pick([True, False])

    def label(kind, level):
        return word[level] if kind == "sex" else level

    def combinations(kinds):
        return [dict(zip(kinds, own, strict=True)) for own in product(*map(levels.get, kinds))]

    sheets, columns = [], combinations(top)
    for section in combinations(title):
        heading = ", ".join(str(label(*pair)) for pair in section.items())
        rows = [[heading], *[[]] * pick([0, 1])] if heading else []
        corner = [*(word.get(kind, "Indicator") for kind in side), word["age"]]
        for depth, kind in enumerate(top):
            cells = [label(kind, column[kind]) for column in columns]
            repeated = [i and merged and cell == cells[i - 1] for i, cell in enumerate(cells)]
            last = depth == len(top) - 1
            cells = ["" if r and not last else c for r, c in zip(repeated, cells, strict=True)]
            rows.append([*(corner if last else [""] * len(corner)), *cells])
        rows += [] if top else [[*corner, "Value"]]
        for keys, (i, age) in product(combinations(side), enumerate(AGES)):
            cells = (section | keys | column for column in columns)
            numbers = [measures[c["measure"]][c["sex"]][i, YEARS.index(c["year"])] for c in cells]
            labels = ["" if sparse and i else label(*pair) for pair in keys.items()]
            rows.append([*labels, f"{age}{unit}", *map(float, numbers)])
        sheets.append(rows)
    return sheets


def saved(rng, sheets):
    pick = rng.choice
    below = pick([[], [[], ["Source: simulated layout, 2024"]]])
    if pick([True, False, False]):
        return workbook(**{f"Table {n}": rows + below for n, rows in enumerate(sheets, 1)})
    point, separator = pick([".", ","]), pick(",;\t|")
    rows = [
        [f"{cell:.10f}".replace(".", point) if type(cell) is float else cell for cell in row]
        for row in [*(row for sheet in sheets for row in [*sheet, []]), *below]
    ]
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    content = text(rows, separator, pick(["\n", "\r\n"]), quoting)
    return content.encode(pick(["utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.filterwarnings("error::mortlib.MortlibWarning")
@pytest.mark.parametrize("seed", sorted({*range(ROUNDS), MERGED_MEASURE}))
def test_a_table_in_a_random_layout_and_language_reads_back(seed):
    rng = random.Random(seed)
    data = ml.read(saved(rng, laid_out(rng)))
    for sex in SEXES:
        assert data[sex].grid.matches(DATA[sex].grid)
        np.testing.assert_allclose(data[sex].m, DATA[sex].m, rtol=1e-6)


@pytest.mark.parametrize(
    "header",
    ["Age,2008,Death rate 2009,Death rate 2010\n", "Age,2008,2009,2010\n,,Death rate,\n"],
)
def test_a_year_that_does_not_name_its_measure_is_not_dropped_in_silence(header):
    rates = DATA["male"].rates
    with pytest.warns(ml.DataWarning, match="years 2008 were left out.*same heading"):
        data = ml.read((header + rates.to_csv(header=False)).encode())
    np.testing.assert_allclose(data.rates, rates[[2009, 2010]])
