"""The manual's links and examples. Results, regression and columns have tests of their own."""

import ast
import dataclasses
import re
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from fe_pipeline.structure import Assumptions
from fe_pipeline.study import estimate
from tests.execution import harness

ROOT = Path(__file__).parent.parent
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[!.]*/README.md")])


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize(
    "page", ["assessments", "design", "experiments", "motions", "sensitivity", "tables"]
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    harness.write_study(tmp_path, records=1)
    shutil.copytree(ROOT / "designs", tmp_path / "designs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    (example,) = blocks(f"{page}.md", "python")
    exec(example, {})


@pytest.mark.parametrize("page", ["../README.md", "python.md"])
def test_the_examples_of_the_laboratory_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for example in blocks(page, "python"):
        exec(example, names)
    assert names["response"].values["status"] == "ok"


@pytest.mark.parametrize("page", sorted(path.name for path in ROOT.glob("docs/*.md")))
def test_examples_import_only_public_names(page):
    for node in (node for code in blocks(page, "python") for node in ast.walk(ast.parse(code))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fe_pipeline"):
            module = import_module(node.module)
            for name in (alias.name for alias in node.names if alias.name not in module.__all__):
                assert import_module(f"{node.module}.{name}").__all__


@pytest.mark.slow
def test_the_example_study_plans_the_papers_1200_experiments(tmp_path):
    (tmp_path / "study.toml").write_text(blocks("studies.md", "toml")[0])
    assert estimate(tmp_path).total == 1200


def test_every_assumption_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [f.name for f in dataclasses.fields(Assumptions) if f"`{f.name}`" not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
