"""Find a block of numbers, and what its header says about each column."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from mortlib.io import headings, labels, terms, titles, words
from mortlib.io.headings import KEYS, MEASURES, Heading
from mortlib.io.numbers import is_number
from mortlib.io.opening import Row, Sheet
from mortlib.io.request import Request

SAMPLE = 12  # rows of a block from which its columns are judged
_DEEPEST = 8  # rows of header
_EFFORT = 20_000  # cells that are tried as the start of a block
_SEVERAL_YEARS = re.compile(r"\b(5|10|five|ten)(_?[qp]_?x|-year (surviv|prob|risk))", re.I)
_READERS = {"age": labels.age, "year": labels.year, "cohort": labels.year, "sex": labels.sex}


class Layout:
    """The header of a block: which columns hold labels (`keys`), and which numbers (`values`).

    `above` has the rows before the block, and `sample` its first rows. They make a table if
    `values` is not empty. `side` is the key that changes from row to row.
    """

    def __init__(
        self, sheet: Sheet, above: list[Row], sample: list[list[str]], request: Request
    ) -> None:
        self.sample, self.request = sample, request
        self.header = _header(above, sample[0] if sample else [], sheet.separator != " ")
        self.line = self.header[-1][0] if self.header else 0
        top = self.header[0][0] if self.header else 0
        glue = sheet.separator.strip("\t") or " "
        self.title = [glue.join(filter(None, row)) for line, row in above if line < top]
        self.stacks = list(zip(*_spread([row for _, row in self.header]), strict=True))
        self.names = [headings.stacked(stack) for stack in self.stacks]
        self.found = [self._judged(i, own) for i, own in enumerate(headings.columns(self.names))]
        self.keys: dict[str, int] = {}
        for i, own in sorted(enumerate(self.found), key=lambda pair: _merit(pair[1])):
            if own.role in KEYS:
                self.keys.setdefault(own.role, i)
        self.born = "cohort" in self.keys and "year" not in self.keys
        if "cohort" in self.keys:
            self.keys.setdefault("year", self.keys.pop("cohort"))
        self.across = self._across()
        self._unnamed_keys()
        self.side = "age" if "age" in self.keys else "year"
        self.ties: list[tuple[int, int]] = []
        self.values = self._values() if self._is_table() else {}

    def _cells(self, i: int) -> list[str]:
        return [row[i] for row in self.sample if i < len(row) and row[i]]

    def _judged(self, i: int, own: Heading) -> Heading:
        """A heading, after what `columns=` says of it and what its cells show."""
        for name in (self.names[i], *self.stacks[i]):
            if labels.key(name) in self.request.roles:
                return self.request.heading(name, own)
        if own.role in ("age", "year", "cohort"):
            is_key = not self.sample or any(map(_READERS[own.role], self._cells(i)))
            is_sure = not own.vague or own.role == "age"
            return own if is_key and is_sure else Heading()
        if own.vague and own.role not in ("q", "p", "lx", "other", "sex"):
            return own if terms.SYMBOL.search(self.names[i]) else replace(own, role=None)
        return own

    def _across(self) -> str:
        """Whether years or ages run across the top. If so, find the other down the side."""
        free = [i for i, own in enumerate(self.found) if own.role not in KEYS]
        years = [i for i in free if self.found[i].year and self.found[i].role]
        if years and "year" not in self.keys and self._beside(years, "age"):
            return "year"
        cells = {i: next(filter(labels.age, self.stacks[i][::-1]), "") for i in free}
        ages = labels.ages(cells.values())
        real = [i for i in free if (ages[cells[i]] or "x")[0].isdigit()]
        if real and "age" not in self.keys and self._beside(real, "year"):
            for i in free:
                rest = headings.column(
                    headings.stacked([c for c in self.stacks[i] if c != cells[i]])
                )
                self.found[i] = replace(rest, role=rest.role or "value", age=ages[cells[i]])
            return "age"
        return ""

    def _beside(self, numbers: list[int], kind: str) -> bool:
        """Whether there is a column of this kind. Next to the numbers it needs no name."""
        if kind not in self.keys and len(numbers) > 1:
            nearest = [*range(numbers[0] - 1, -1, -1), numbers[-1] + 1]
            for i in (i for i in nearest if i < len(self.names) and i not in self.keys.values()):
                if _mostly(self._cells(i), kind):
                    self.keys[kind] = i
                    break
        return kind in self.keys or kind == "age"

    def _unnamed_keys(self) -> None:
        """Labels in words, such as "65 years" or "women", show what their column is."""
        for i, own in enumerate(self.found):
            cells = self._cells(i)
            if i in self.keys.values() or own.role or own.rank < 0 or not cells:
                continue
            worded, blank = not any(map(is_number, cells)), not self.names[i]
            by_age = blank and "age" in titles.read(self.title).kinds
            if worded and _mostly(cells, "sex") and min(map(len, cells)) > 1:
                self.keys.setdefault("sex", i)
            elif (worded or blank) and _mostly(cells, "year") and self.across != "year":
                self.keys.setdefault("year", i)
            elif _mostly(cells, "age") and (by_age or not all(map(is_number, cells))):
                if self.across != "age":
                    self.keys.setdefault("age", i)
            elif worded and self._names_measures(i) and self._all_unnamed():
                first = self.keys.get("measure", i)  # it may hold codes, and this their labels
                self.keys["measure"] = first if self._names_measures(first) else i

    def _names_measures(self, i: int) -> bool:
        return any(headings.column(cell).role in MEASURES[1:-3] for cell in self._cells(i))

    def _all_unnamed(self) -> bool:
        return not any(own.role in MEASURES[1:-2] for own in self.found)

    def _is_table(self) -> bool:
        """Whether there are ages, and the header ends here: neither earlier nor later."""
        if "age" not in self.keys and self.across != "age":
            return False
        side, read = self.keys[self.side], _READERS[self.side]
        if any(_is_label(read(cell)) for cell in self.stacks[side]):
            return False
        row = self.sample[0] if self.sample else []
        rest = [cell for i, cell in enumerate(row) if cell and i not in self.keys.values()]
        is_data = side < len(row) and read(row[side])
        return bool(is_data or not rest or not all(map(labels.year, rest)))

    def _values(self) -> dict[int, Heading]:
        """The columns of numbers that are worth reading."""
        free = {i: own for i, own in enumerate(self.found) if i not in self.keys.values()}
        found = {i: own for i, own in free.items() if own.role in MEASURES}
        if self.across:
            found = {i: own for i, own in found.items() if getattr(own, self.across)}
        numeric = [i for i in free if any(map(is_number, self._cells(i)))]
        if not found and len(numeric) == 1 and free[numeric[0]].rank >= 0:
            own = free[numeric[0]]
            if (self.request.values and not own.role) or not own.doubt:
                found = {numeric[0]: replace(own, role="value", doubt="", vague=False)}
        usable = {i: own for i, own in found.items() if not own.objection}
        return self._best(usable) or found

    def _best(self, found: dict[int, Heading]) -> dict[int, Heading]:
        """One column for each meaning, and none that a better one makes needless."""
        sure = {own.role for own in found.values() if not own.vague}
        needless: set[str] = set()
        if sure & {"deaths", "rate", "q"}:
            found = {i: own for i, own in found.items() if not own.vague}
            needless = {"value", "p"} if "Lx" in sure else {"value", "p", "lx"}
        by_sex = any(own.sex in ("female", "male") for own in found.values())
        best: dict[tuple, int] = {}
        for i, own in sorted(found.items(), key=lambda pair: _merit(pair[1])):
            if own.role not in needless:
                found[i] = own = replace(own, sex=(own.sex or labels.TOTAL) if by_sex else None)
                year = own.year if self.across == "year" else None
                first = best.setdefault((own.role, own.sex, year, own.age, self.ages_of(i)), i)
                if first != i and _merit(found[first]) == _merit(own):
                    self.ties.append((first, i))
        return {i: found[i] for i in sorted(best.values())}

    def ages_of(self, i: int) -> int | None:
        """The column with the ages of column i. Tables that stand side by side each have one."""
        if (side := self.keys.get("age")) is None:
            return None
        twins = (j for j in range(i, side + 1, -1) if self.stacks[j][-1] == self.stacks[side][-1])
        return next((j for j in twins if self.found[j].role == "age"), side)

    def left_out(self) -> list[str]:
        """The years, or ages, across the top that were passed over for lack of a measure's name."""
        if not self.across:
            return []
        unnamed = {getattr(own, self.across) for own in self.found if own.role == "value"}
        read = {getattr(own, self.across) for own in self.values.values()}
        return sorted(label for label in unnamed - read if label and _is_label(label))

    def faults(self) -> Iterator[str]:
        """What is wrong with a header that is otherwise understood."""
        ties, panels = list(self.ties), set(map(self.ages_of, self.values))
        for i in self.keys.values():
            twins = (j for j, own in enumerate(self.found) if own.role and own == self.found[i])
            ties += [(i, j) for j in twins if j != i and j not in panels and not self.across]
        for one, other in ((self.names[i], self.names[j]) for i, j in ties):
            if one == other:
                yield f"two columns are called {one!r}. Remove or rename one."
            yield (
                f"two columns, {one!r} and {other!r}, could hold the same thing. "
                f"Leave one out, as in columns={{{other!r}: None}}."
            )
        for i in range(min(self.values), len(self.names)) if self.across else ():
            unread = not getattr(self.found[i], self.across) and self.found[i].rank >= 0
            if unread and i not in self.keys.values() and any(map(str.isdigit, self.stacks[i][-1])):
                yield f"{self.names[i][:40]!r} is not a valid {self.across}. Correct it."
        firsts = {labels.age(cell) for cell in self._cells(self.keys[self.side])}
        singles = sorted(int(age) for age in firsts if age and age.isdigit())
        if len(singles) > 2 and singles[-1] - singles[0] < len(singles):
            for i in (i for i in self.values if _SEVERAL_YEARS.search(self.names[i])):
                yield f"{self.names[i]!r} is over several years. Give one-year probabilities."
        ages = self.found[self.keys["age"]] if "age" in self.keys else Heading()
        if ages.qualifiers & {"months", "weeks", "days"}:
            yield f"the ages are {ages.objection}. Give them in years."


def find(sheet: Sheet, rows: list[Row], request: Request) -> Layout | None:
    """The layout of the first block in these rows, if there is one."""
    starts = [i for i, (_, row) in enumerate(rows) if _could_be_data(row)]
    effort = 0
    alone = [len(rows)] * (sheet.separator != " ")  # a header with no data, unless it is prose
    for n, i in enumerate(starts or alone):
        sample = [rows[j][1] for j in starts[n : n + SAMPLE]]
        if i and (layout := Layout(sheet, rows[:i], sample, request)).values:
            return layout
        if (effort := effort + 100 + sum(len(row) for _, row in rows[:i][-_DEEPEST:])) > _EFFORT:
            break
    return None


def _merit(own: Heading) -> tuple[bool, bool, float]:
    return own.vague, bool(own.doubt), own.rank


def _is_label(label: str | None) -> bool:
    return label is not None and label not in (labels.TOTAL, labels.UNKNOWN)


def _mostly(cells: list[str], kind: str) -> bool:
    found = [_READERS[kind](cell) for cell in cells]
    return any(map(_is_label, found)) and 2 * sum(map(bool, found)) > len(found)


def _could_be_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if len(filled) == 1 and (len(row) == 1 or labels.year(filled[0])):
        return False
    return any(map(is_number, filled)) or any(_is_label(labels.age(cell)) for cell in filled[:8])


def _header(above: list[Row], below: list[str], several: bool) -> list[Row]:
    """The rows that name the columns. The title is above them, and a section's name below."""
    numbers = [i for i, cell in enumerate(below) if is_number(cell)]
    rows = [(line, row) for line, row in above if not row[0].startswith("#")] or list(above)
    has_names = any(len(_filled(row)) > 1 for _, row in rows)
    while rows and len(filled := _filled(rows[-1][1])) == 1:
        (at, cell), *_ = filled.items()
        is_section = has_names and (labels.sex(cell) or labels.year(cell))
        if at and at >= max(numbers[:2], default=0) and not is_section:
            break
        rows.pop()
    header = rows[-1:]
    for line, row in rows[-2 : -_DEEPEST - 1 : -1] if several else ():
        if not _belongs(row, [cells for _, cells in header], line + 1 == header[0][0]):
            break
        header.insert(0, (line, row))
    return header


def _filled(row: Sequence[str]) -> dict[int, str]:
    return {i: cell for i, cell in enumerate(row) if cell}


def _belongs(row: list[str], header: list[list[str]], adjacent: bool) -> bool:
    """Whether a row above a header is one more row of it, and not a line of the title."""
    cells, named = _filled(row), {i for lower in header for i in _filled(lower)}
    stacks = Counter(tuple(lower[i : i + 1] for lower in map(tuple, header)) for i in named)
    repeats = max(stacks.values()) > 1
    if repeats and len(set(cells.values())) > 1 + (min(named) in cells):
        return True  # it tells apart columns that have one name
    roles = [headings.column(cell).role for lower in header for cell in lower if cell]
    if len(cells) == 1:
        (at, cell), *_ = cells.items()
        kinds = {term.kind for term in terms.split(cell)}
        qualifies = kinds and kinds <= {*words.QUALIFIERS, "cohort"} - {"life table", "imprint"}
        is_name = at > 0 and (repeats or not any(roles))
        is_name |= at not in named and bool(headings.column(cell).role)
        return adjacent and bool(qualifies or is_name)
    if not any(role in KEYS or role in MEASURES for role in roles) or min(cells) not in named:
        return adjacent or "age" not in roles
    if repeats and all(headings.column(cell).role for cell in cells.values()):
        return True
    first = headings.column(cells[min(cells)])
    starts_well = min(cells) > min(named) or (first.role in KEYS and len(cells) > 2)
    return adjacent and starts_well


def _spread(header: list[list[str]]) -> list[list[str]]:
    """Rows of one length, in which a merged cell stands above each column that it covers."""
    width = max((max(_filled(row)) + 1 for row in header), default=0)
    rows = [(row + [""] * width)[:width] for row in header]
    for n in range(len(rows) - 1, -1, -1) if len(rows) > 1 else ():
        row, others = rows[n], list(zip(*rows[:n], *rows[n + 1 :], strict=True))
        roles = [{headings.column(cell).role for cell in stack} for stack in others]
        cells = {i: c for i, c in _filled(row).items() if headings.column(c).role not in KEYS}
        lower = list(zip(*rows[n + 1 :], strict=True))
        free = [i for i, stack in enumerate(lower) if any(stack) and not roles[i] & set(KEYS)]
        starts = [i for i in free if lower[i] == lower[free[0]]]
        blocks = [range(*pair) for pair in pairwise([*starts, width])]
        if len(cells) == len(blocks) > 1 and all(map(range.__contains__, blocks, cells)):
            for block, cell in zip(blocks, cells.values(), strict=True):  # it may be centred
                for i in set(block) & set(free):
                    row[i] = cell
            continue
        cell = ""
        for i in range(width):
            if row[i]:
                cell = cells.get(i, "")
            elif any(others[i]) and not roles[i] & set(KEYS):
                own = headings.column(cell)
                is_label = own.role == "value" and (own.sex or own.year)
                row[i] = cell if is_label or not roles[i] & set(MEASURES[:-1]) else ""
    return rows
