from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field

from fe_pipeline.errors import InputError
from fe_pipeline.settings import Settings, load_settings


class ToPga(Settings):
    rule: Literal["pga"]
    pga: Annotated[float, Field(gt=0)]


class ToSa(Settings):
    rule: Literal["sa"]
    sa_g: float


class Motions(Settings):
    count: Annotated[int, Field(ge=1)] = 1
    scale: float | tuple[float, ...] | ToPga | ToSa = 1.0
    tagged: Annotated[ToPga | ToSa, Field(discriminator="rule")] | None = None
    folder: Path = Path()


class Study(Settings):
    seed: int = 1
    engine: Literal["opensees", "native"] = "opensees"
    motions: Motions = Motions()
    steps: tuple[ToSa, ...] = ()


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "s.toml", Study)

    return load


@pytest.fixture
def problems(load):
    def problems(text):
        with pytest.raises(InputError) as caught:
            load(text)
        return [problem.split("s.toml: ")[1] for problem in caught.value.problems]

    return problems


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_line_ends(load, encoding):
    study = load('[motions]\r\nscale = [1, 2.5]\r\nfolder = "Süd"\r\n', encoding)
    assert study.motions == Motions(scale=(1.0, 2.5), folder=Path("Süd"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cont = 2", "[motions] cont: unknown key; did you mean 'count'?"),
        ("count = 0", "[motions] count: must be greater than or equal to 1, not 0"),
        ("count = true", "[motions] count: expected a whole number, not true"),
        ('count = "2"', "[motions] count: expected a whole number, not the text '2'"),
        ("scale = nan", "[motions] scale: must be a finite number, not nan"),
        ("scale = true", "[motions] scale: expected a number or a list or a table, not true"),
        ("scale = [1, true]", "[motions] scale, item 2: expected a number, not true"),
        ('scale = {rule = "sa"}', "[motions.scale] sa_g: is missing"),
        ('scale = {rule = "pga", pga = 0}', "[motions.scale] pga: must be greater than 0, not 0"),
        ('tagged = {rule = "pga", pga = 0}', "[motions.tagged] pga: must be greater than 0, not 0"),
        (
            'tagged = {rule = "pga", pga = 1, rul = 1}',
            "[motions.tagged] rul: unknown key; did you mean 'rule'?",
        ),
        ('tagged = {rule = "x"}', "[motions.tagged]: 'rule' must be one of 'pga', 'sa', not 'x'"),
        (
            "seed = 2",
            "[motions] seed: unknown key; "
            "it belongs at the top of the file, before the first [table]",
        ),
    ],
)
def test_one_mistake_gives_one_line(problems, line, message):
    assert problems(f"[motions]\n{line}\n") == [message]


def test_all_mistakes_are_listed_at_once(problems):
    assert problems('engine = "x"\ncount = 2\n[[steps]]\nrule = "sa"\nsa = 1\n') == [
        "engine: expected 'opensees' or 'native', not the text 'x'",
        "steps, item 1, sa_g: is missing",
        "steps, item 1, sa: unknown key; did you mean 'sa_g'?",
        "count: unknown key; it belongs in [motions]",
    ]


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("engine = native", "put text in quotes"),
        ("engine = “native”", "straight quotes"),
        ('folder = "C:\\Users\\me"', "Windows path"),
        ("scale = 1,5", "with a point"),
        ("scale = [1,", "scale = [1,"),
    ],
)
def test_a_syntax_error_names_the_line(problems, line, hint):
    (problem,) = problems(f"seed = 1\n{line}\n")
    assert problem.startswith("line 2: not valid TOML")
    assert hint in problem


def test_endless_nesting_is_an_input_error(problems):
    assert "not valid TOML" in problems("a = " + "[" * 5000)[0]
