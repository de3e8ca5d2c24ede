"""A small model and a small study, whose live pages the tests of the inputs and of the downloads share."""

from support import write_model

# Its stock ends at 100 + 4 (Price x Share + Bonus x Pay Bonus + Overhead).
SHOP = (
    "Price = 10 ~ EUR/Year [0,40] ~ What a customer pays.",
    "Share = 0.5 ~ Dmnl [0.01,0.9] ~ The part that is kept.",
    "Bonus = 3 ~ EUR/Year [0,10,1]",
    "Pay Bonus = 0 ~ Dmnl [0,1,1]",
    "Overhead = 1 ~ EUR/Year ~ Rent and lighting.",
    "Opening Cash == 100 ~ EUR",
    "Cash = INTEG(Price * Share + Bonus * Pay Bonus + Overhead, Opening Cash) ~ EUR",
)


def final_cash(price=10, share=0.5, bonus=3, pay_bonus=0, overhead=1):
    return 100 + 4 * (price * share + bonus * pay_bonus + overhead)


FAN = """
format = 1
model = "model.mdl"
mode = "expected"

[set]
"Care Price" = 30

[components.fan]
life = { distribution = "weibull", shape = 2, scale = 5 }
wear = "Wear"
failures.all = { share = 1, drives = "Failure Rate" }

[outputs]
"Cost" = "final"
"Wear" = "mean"

[report]
cost = "Cost"
"""

FAN_PLANS = """
[scenarios.neglect]

[scenarios.what_if]
label = "Upkeep"
set = { "Care" = 1, "Repair Price" = 900 }

[uncertainty]
"Repair Price" = { distribution = "uniform", min = 500, max = 1500 }

[optimise]
scenarios = ["neglect"]
minimise = "Cost"
vary."Care" = { min = 0, max = 5 }
vary."Crews" = { values = [1, 2, 8] }
"""


def fan_study(folder, text=FAN + FAN_PLANS):
    """The path of a study with two scenarios, of which the second sets two inputs, and a best plan."""
    write_model(
        folder,
        "Care = 0",
        "Crews = 1",
        "Care Price = 20",
        "Repair Price = 1000",
        "Failure Rate = 0",
        "Wear = EXP(-Care / 2)",
        "Cost = INTEG(Failure Rate * Repair Price + Care * Care Price / Crews + 10 * Crews, 0)",
        step=0.125,
    )
    path = folder / "study.toml"
    path.write_text(text, encoding="utf-8")
    return path
