"""The readable labels of a study's inputs."""

import pytest
from support import write_model

import sdmodels
from sdmodels.lifetimes.laws import LAWS
from sdmodels.model.syntax import canonical
from sdmodels.study.labels import input_label, input_unit, with_labels

WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 30}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    rows = [f"{(7 + number * 5 % 11) * (2 - number % 2)},{60 + 30 * (number % 2)}" for number in range(16)]
    (folder / "log.csv").write_text("\n".join(["Age,Load", *rows]), encoding="utf-8")
    model = write_model(
        folder, "Region: North, South", "Spare Price = 5 ~ EUR", '"Cables: usage factor" = 1', "Cost = 1"
    )
    fitted = {"fit": folder / "log.csv", "time": "Age", "unit": "year", "distribution": "weibull"}
    components = {
        "tap_changer": {"life": WEIBULL, "failures": {"minor": {"share": 0.7}, "major": {"share": 0.3}}},
        "cables": {
            "life": WEIBULL,
            "for_each": "Region",
            "count": 10,
            "additions": 1,
            "replace": {"at_age": 3, "limit": 2},
        },
        "fan": {"life": fitted | {"covariate": ["Load"], "uncertain": True}, "covariates": {"Load": 70}},
        "pump_a": {"label": "Pump", "life": WEIBULL},
        "pump_b": {"label": "Pump", "life": WEIBULL},
        **{name: {"life": {"distribution": name, **law.example}} for name, law in LAWS.items()},
    }
    return sdmodels.Study(model, {"Cost": "final"}, components=components)._plan


@pytest.mark.parametrize(
    ("name", "label", "unit"),
    [
        ("Spare Price", "Spare Price", "EUR"),
        ("spare price", "Spare Price", "EUR"),
        ("tap_changer.life.scale", "Tap changer: characteristic life", "Year"),
        ("Tap Changer.life.shape", "Tap changer: shape parameter", ""),
        ("tap_changer.failures.major.share", "Tap changer: share of major failures", ""),
        ("tap_changer: mean age", "Tap changer: mean age", "Year"),
        ("gamma.life.scale", "Gamma: scale parameter", "Year"),
        ("exponential.life.rate", "Exponential: rate of random failures", "1/Year"),
        ("cables.replace.at_age", "Cables: replacement age", "Year"),
        ("cables[North].count", "Cables, North: number of units", ""),
        ("cables.life.scale[South]", "Cables, South: characteristic life", "Year"),
        ("cables.usage", "Cables: usage factor (cables.usage)", ""),  # the model has a variable of that name
        ("fan.life", "Fan: fitted life", ""),
        ("fan.life.coefficient.Load", "Fan: coefficient of Load", ""),
        ("pump_b.wear", "Pump (pump_b): rate of ageing", ""),
    ],
)
def test_an_input_is_labelled_by_its_component_and_the_fields_words(plan, name, label, unit):
    assert input_label(plan, name) == label
    assert input_unit(plan, name) == unit


def test_every_number_of_every_component_has_a_label_of_its_own(plan):
    names = [parameter.name for part in plan.parts for parameter in part.parameters]
    labels = [input_label(plan, name) for name in names]
    assert len(set(labels)) == len(names)
    assert not any("." in label for label in labels)
    assert labels == [input_label(plan, canonical(name)) for name in names]


def test_a_message_keeps_the_name_to_type_beside_the_label(plan):
    message = with_labels(plan, 'Set "fan.usage", and not "Spare Price" or "fan".')
    assert message == 'Set "Fan: usage factor" (fan.usage), and not "Spare Price" or "fan".'
