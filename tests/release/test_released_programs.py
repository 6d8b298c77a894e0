"""The release's notebooks, the examples of its manual, and its imports run on today's package."""

import ast
import importlib
import json
import re
from pathlib import Path

import programs
import pytest
from numpy.testing import assert_allclose
from walk import walk

pytestmark = pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")

LESSONS = """
00_start_here 01_rates_and_life_tables 02_lee_carter 03_poisson_lee_carter
04_uncertainty_and_annuities 05_backtesting 06_compositional_data 07_cohort_effects
08_when_fits_fail 09_multi_bilinear_binomial 10_coda_cohort 11_coherent_forecasts
12_coda_cohort_coherent 13_testing_convergence 14_causes_of_death 15_model_lab
case_studies/african_life_tables case_studies/causes_in_three_countries
case_studies/cohort_convergence
"""
NOTEBOOKS = [Path("notebooks", f"{name}.ipynb") for name in LESSONS.split()]


@pytest.fixture(autouse=True)
def _as_on_a_students_machine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MORTLIB_DATA", raising=False)


def test_the_list_has_every_released_notebook(release):
    assert sorted(path.relative_to(release) for path in release.rglob("*.ipynb")) == NOTEBOOKS


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_released_notebook_runs_and_its_solutions_pass(release, notebook):
    lesson = walk(release / notebook)
    assert [panel.error for panel in lesson.panels] == [None] * len(lesson.panels)
    assert [verdict.outcome for _, verdict in lesson.solved] == ["right"] * lesson.headings


def test_the_examples_of_the_released_manual_run(release):
    count = 0
    for page in sorted(release.rglob("*.md")):
        names = {"__name__": "__main__"}
        for block in re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
            exec(compile(block, page, "exec"), names)
            count += 1
    assert count == 38


def test_a_copy_of_a_released_model_file_still_fits(release):
    """The manual says to start a model of one's own from a copy of this file."""
    names = {"__name__": "__main__"}
    exec((release / "mortlib" / "models" / "plat.py").read_text("utf-8"), names)
    men = programs.ml.load("denmark", sex="male").select(ages=(60, 89))
    assert names["Plat"]().fit(men).loglik == programs.ml.Plat().fit(men).loglik


def test_every_public_name_is_still_found_in_its_released_module(release):
    for package in ("mortlib", "mortlib/plots", "mortlib/explore"):
        for node in ast.parse((release / package / "__init__.py").read_text("utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mortlib"):
                names, today = {}, importlib.import_module(package.replace("/", "."))
                exec(ast.unparse(node), names)
                for name in (alias.name for alias in node.names):
                    if name == "check":  # today's takes forecasts too, and hands data to this one
                        men = today.load("denmark", sex="male")
                        assert str(names[name](men)) == str(today.check(men))
                    else:
                        assert names[name] is getattr(today, name), name


def test_every_released_module_can_be_imported(release):
    for path in (release / "mortlib").rglob("[a-z]*.py"):
        assert importlib.import_module(".".join(path.relative_to(release).with_suffix("").parts))


def test_the_record_of_public_names_has_lost_none_of_the_released_ones(release):
    record = Path("tests", "project", "public_names.json")
    then, now = (json.loads((top / record).read_bytes()) for top in (release, programs.TOP))
    assert then.keys() - now.keys() == set()


def test_seeded_forecasts_and_simulations_give_the_released_numbers(released):
    then, now = released(programs.seeded_results), programs.seeded_results()
    assert len(then) > 100
    for key, values in then.items():
        tolerance = 0.015 if key[1].startswith("corrected") else 1e-8
        assert_allclose(now[key], values, rtol=tolerance, err_msg=str(key))
