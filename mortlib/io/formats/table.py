"""Any table of ages: long, or wide with years, ages, sexes or measures across the top."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib.core import listing
from mortlib.core.errors import DataWarning, warn
from mortlib.io import headings, labels, layout, long_table, measures
from mortlib.io.blocks import Block, Blocks, title_of
from mortlib.io.headings import Heading
from mortlib.io.layout import Layout
from mortlib.io.opening import Sheet, Unknown
from mortlib.io.request import Request
from mortlib.io.titles import Title

LAYOUT = (
    "Give a table with the columns year, age, deaths and exposure (or rate, qx or lx), and perhaps "
    "sex, country and cause; or one with ages down the side and years across the top."
)
SELECT = (
    "this is a select table, whose rates depend on the years since entry as well as on age. "
    "Only a table by age alone is read: give its ultimate rates, as the columns age and qx."
)
_SEX_CODES = {"1": "male", "2": "female", "3": "total", "9": "unknown"}


def header(sheet: Sheet, request: Request) -> int | None:
    """The last line of the first header that names ages and numbers."""
    if (found := layout.find(sheet, sheet.head, request)) is None:
        return None
    unnamed = {own.role for own in found.values.values()} == {"value"}
    by_title = unnamed and "measure" not in found.keys and request.values is None
    if by_title and title_of(sheet, found).role == "other":
        raise Unknown(
            f"{sheet.name}, line {found.line}: by its title, this table holds a measure that "
            f"gives no death rate, such as life expectancy. {LAYOUT}"
        )
    return found.line


def is_select(name: str) -> bool:
    """Whether a column's name speaks of durations, or has an age at entry, as q[x] does."""
    return "select" in headings.column(name).qualifiers or bool(re.search(r"[ql]_?\[x", name))


def has_years(sheet: Sheet, request: Request) -> bool:
    """Whether a table has years in its rows or columns, and not only in a title."""
    found = layout.find(sheet, sheet.head, request)
    return found is not None and ("year" in found.keys or found.across == "year")


def read(sheet: Sheet, line: int, request: Request, said: Title | None = None) -> pd.DataFrame:
    """The facts in a table. `said` is what its title means, where the caller knows better."""
    first = layout.find(sheet, sheet.head, request)
    if first is None:
        raise sheet.error(line, f"this header has no ages, or no numbers. {LAYOUT}")
    is_dated = "year" in first.keys or first.across == "year"
    if not is_dated and any(map(is_select, first.names)):
        raise sheet.error(first.line, SELECT)
    for fault in first.faults():
        raise sheet.error(first.line, fault)
    frames = []
    for block in Blocks(sheet, first, request):
        for fault in block.layout.faults():
            raise sheet.error(block.layout.line, fault)
        _refuse_variants(sheet, block)
        frames.append(_facts(sheet, replace(block, title=said or block.title), request))
    return pd.concat(frames)


def _refuse_variants(sheet: Sheet, block: Block) -> None:
    """Name a column, such as that of a scenario or a percentile, which splits every cell."""
    found, cells = block.layout, block.cells.iloc[:5000]
    keys = list(found.keys.values())
    if "country" in found.keys or cells.duplicated(keys).mean() < 0.3:
        return
    for i in set(cells) - {*keys, *found.values}:
        if cells[i].nunique() < len(cells) / 2 and not cells.duplicated([*keys, i]).any():
            name, choices = found.names[i], listing(map(repr, cells[i].unique()))
            raise sheet.error(
                found.line,
                f"the column {name!r} splits the table into several: {choices}. Give "
                f"columns={{{name!r}: 'country'}} to read them all, and country= to choose one.",
            )


def _facts(sheet: Sheet, block: Block, request: Request) -> pd.DataFrame:
    """Each number with what its row, its column and its title say of it. The nearest counts."""
    found, title = block.layout, block.title
    year = _year(sheet, block, request)
    frames = []
    for side in dict.fromkeys(map(found.ages_of, found.values)):
        columns = {i: own for i, own in found.values.items() if found.ages_of(i) == side}
        places = found.keys if side is None else found.keys | {"age": side}
        cells = block.cells
        if side != found.keys.get("age"):  # a second table may be shorter than the first
            cells = cells[cells[[side, *columns]].map(str.strip).any(axis=1)]
        cells, measure, scale = measures.settle(
            sheet, replace(block, cells=cells), columns, request
        )
        keys = {
            kind: _labels(sheet, kind, cells[i])
            for kind, i in places.items()
            if kind in long_table.COLUMNS and kind != "measure"
        }
        about = [
            {"sex": own.sex or title.sex or "", "year": own.year or year, "age": own.age}
            for own in columns.values()
        ]
        about = [{kind: v for kind, v in own.items() if kind not in keys} for own in about]
        facts = long_table.melt(sheet, keys, cells[list(columns)], about, request.decimal)
        value = measures.rescaled(sheet, block, facts["value"].to_numpy(), measure, scale, request)
        frames.append(facts.assign(measure=measure, value=value)[measure != ""])
    facts = pd.concat(frames)
    _describe(sheet, found, title, year, request)
    return (
        _from_cohorts(sheet, found, facts, request)
        if _is_born(sheet, block, facts, request)
        else facts
    )


def _labels(sheet: Sheet, kind: str, cells: pd.Series) -> pd.Series:
    if kind == "sex" and {"1", "2"} <= set(map(str.strip, cells)) <= _SEX_CODES.keys():
        warn(f"{sheet.name} numbers the sexes. 1 was read as male, and 2 as female.", DataWarning)
        cells = long_table.relabel(cells, lambda cell: _SEX_CODES[cell.strip()])
    if kind in ("age", "year", "sex"):
        return long_table.read_labels(sheet, kind, cells)
    spellings: dict[str, str] = {}
    names = long_table.relabel(
        cells, lambda cell: spellings.setdefault(labels.key(cell), cell.strip())
    )
    if (names == "").any():
        raise sheet.error(names.index[names == ""][0], f"the {kind} is empty. Fill it in.")
    return names


def _year(sheet: Sheet, block: Block, request: Request) -> str:
    """The year of a table whose rows and columns give none. It is "" if the title has none."""
    found, years = block.layout, block.title.years
    if "year" in found.keys or found.across == "year":
        return ""
    if len(years) > 1 and request.year is None:
        raise sheet.error(
            found.line,
            f"the title names {listing(years)}. Give year= the one that the table is for.",
        )
    return years[0] if len(years) == 1 else ""


def _is_born(sheet: Sheet, block: Block, facts: pd.DataFrame, request: Request) -> bool:
    """Whether the years of a table are years of birth."""
    found, kinds = block.layout, block.title.kinds
    if request.cohort is not None:
        return request.cohort
    if found.born or all("cohort" in own.qualifiers and own.year for own in found.values.values()):
        return True
    if "cohort" not in kinds or (facts["year"] == "").all():
        return False
    if "year" not in kinds and "year" not in found.keys:
        return True
    if set(facts["measure"].unique()) & set(measures.COUNTS):
        warn(
            f"{sheet.name} mentions years of birth, but its years were read as calendar years. If "
            "its ages are those reached in the year, they are half a year too high and age 0 holds "
            "half a year. If its years are years of birth, give cohort=True.",
            DataWarning,
        )
        return False
    raise sheet.error(
        found.line,
        "the title mentions cohorts, so the years could be years of birth. Give cohort=True if "
        "they are, or cohort=False if they are calendar years.",
    )


def _from_cohorts(
    sheet: Sheet, found: Layout, facts: pd.DataFrame, request: Request
) -> pd.DataFrame:
    """Those born in year c are aged x in year c + x."""
    facts = facts[~facts["age"].isin([labels.TOTAL, labels.UNKNOWN])]
    facts = facts[facts["year"] != labels.TOTAL]
    facts = facts.assign(year=facts["year"].replace("", str(request.year or "")))
    ages = sorted({labels.first(age) for age in facts["age"].unique()})
    single = all(labels.first(a) == labels.last(a) for a in facts["age"].unique())
    if not single or (np.diff(ages) > 1).any() or not all(map(str.isdigit, facts["year"].unique())):
        raise sheet.error(
            found.line, "a table by year of birth needs single ages and single years of birth."
        )
    request.log.by_cohort = True
    request.log.note(
        "The years are years of birth. Each rate was placed in the year of birth plus the age, and "
        "the cells of other cohorts are missing. Follow one cohort with cohort=True."
    )
    years = facts["year"].astype(int) + long_table.relabel(facts["age"], labels.first).astype(int)
    return facts.assign(year=long_table.relabel(years, str))


def _describe(sheet: Sheet, found: Layout, title: Title, year: str, request: Request) -> None:
    """Record the columns of labels and those that were not used, and warn of words not known."""
    for kind, i in sorted(found.keys.items(), key=lambda pair: pair[1]):
        meaning = "year of birth" if kind == "year" and found.born else kind
        request.log.took(sheet.name, found.names[i] or f"column {i + 1}", meaning)
    if "age" in found.keys and "december" in found.found[found.keys["age"]].qualifiers:
        warn(
            f"{sheet.name} counts age at the end of the year, which is about half a year above the "
            "age during it. The ages were kept as printed, so lives come out slightly too long.",
            DataWarning,
        )
    if basis := re.search("next|nearest", found.names[found.keys[found.side]], re.I):
        warn(
            f"{sheet.name} has age {basis[0]} birthday, which is above age last birthday. The ages "
            "were kept as printed, so ask for prices at ages on that same basis.",
            DataWarning,
        )
    if left_out := found.left_out():
        warn(
            f"{sheet.name}: the columns for the {found.across}s {listing(left_out)} were left out, "
            "because only the others say what they hold. Give every column the same heading.",
            DataWarning,
        )
    used = {*found.keys.values(), *found.values, *map(found.ages_of, found.values)}
    for i, name in enumerate(found.names):
        own: Heading = found.found[i]
        if name and i not in used:
            why = own.objection if own.role in ("deaths", "exposure") else None
            request.log.took(sheet.name, name, f"not used ({why})" if why else "not used")
    if title.sex and "sex" not in found.keys and not any(h.sex for h in found.values.values()):
        request.log.note("The sex was taken from a title, a section or the name of a sheet.")
    if year:
        request.log.note("The year was taken from a title, a section or the name of a sheet.")
