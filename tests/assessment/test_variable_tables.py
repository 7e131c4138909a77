import tomllib
from typing import Annotated

import pytest

from fe_pipeline.assessment.toml_tables.variables import Grid, Uncertain, all_within, mean_within
from fe_pipeline.errors import InputError
from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.settings import Settings, check_settings


class File(Settings):
    fc_mpa: Annotated[Uncertain, mean_within(10, 200)] | None = None
    drift: Annotated[Grid, all_within(0, 1)] = (0.1,)


def read(text):
    return check_settings(tomllib.loads(text), File, "a.toml")


def test_every_form_is_read():
    assert read("fc_mpa = 40").fc_mpa.variable(2) == Variable("normal", 80, 0, (0, 2))
    table = read('fc_mpa = { distribution = "Lognormal", mean = 40, cov = 0.1 }')
    assert table.fc_mpa.variable() == Variable("lognormal", 40, 4)
    assert read("drift = 0.5").drift == (0.5,)
    assert read("drift = { from = 0.1, to = 0.3, points = 3 }").drift == (0.1, 0.2, 0.3)
    assert read('drift = { from = 0.01, to = 1, points = 3, spacing = "log" }').drift[1] == 0.1


@pytest.mark.parametrize(
    "text, message",
    [
        ("fc_mpa = 4e7", "fc_mpa: .*outside 10 to 200"),
        ('fc_mpa = "40"', "fc_mpa: .*number"),
        ('fc_mpa = { distribution = "normal", mean = 40 }', "fc_mpa.*either cov"),
        ('fc_mpa = { distribution = "normal", mean = 40, cov = 10 }', r"\[fc_mpa\] cov: "),
        ('fc_mpa = { distribution = "norml", mean = 40, sd = 1 }', "did you mean 'normal'"),
        ('fc_mpa = { distribution = "normal", mean = 40, sdd = 1 }', "did you mean 'sd'"),
        ('fc_mpa = { distribution = "lognormal", mean = 40, sd = 4000 }', "both in one unit"),
        ("drift = [2, 4]", "drift: .*4 is outside"),
        ("drift = [0.2, 0.1]", "drift: .*must rise"),
        ("drift = { from = 0, to = 1, points = 1000000000 }", r"\[drift\] points: "),
        ("drift = { from = 0, to = 1, step = 0.1 }", r"\[drift\] step: "),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
