"""Writes the lines of a sketch as Vensim does, by the page "Objects" of its manual."""

from support import model_text

MARK = "\\\\\\---/// Sketch information - do not modify anything except names"
DEFAULTS = "$192-192-192,0,Arial|12||0-0-0|0-0-0|0-0-255|-1--1--1|-1--1--1|96,96,100,0"


def view(*lines, name="Main", defaults=DEFAULTS):
    header = [MARK, "V300  Do not put anything below this section - it will be ignored", f"*{name}", defaults]
    return "\n".join([*header, *lines]) + "\n"


def word(number, name, x, y, *, size=(40, 10), shape=8, bits=3, hidden=0):
    return f"10,{number},{name},{x},{y},{size[0]},{size[1]},{shape},{bits},{hidden},0,0,0,0,0"


def stock(number, name, x, y):
    return word(number, name, x, y, size=(40, 20), shape=3)


def link(number, source, target, *, through=None, polarity=0, marks=64):
    x, y = through or (0, 0)
    shape = 1 if through else 0
    return f"1,{number},{source},{target},{shape},0,{polarity},0,0,{marks},0,-1--1--1,,1|({x},{y})|"


def sketched_model(folder, equations, *views, **clock):
    body, rest = model_text(*equations, **clock).split(MARK)
    path = folder / "sketched.mdl"
    path.write_text(body + "".join(views) + rest[rest.index("///---") :], encoding="utf-8")
    return path


# A tank that fills at a steady rate: Level = Start + 2 * Rate * Time.
TANK_EQUATIONS = (
    "Level = INTEG(Inflow, Start) ~ Litre ~ What the tank holds.",
    "Inflow = 2 * Rate ~ Litre/Year",
    "Rate = 3 ~ Litre/Year [0,10]",
    "Start = 5 ~ Litre",
)
TANK_LINES = (
    stock(1, "Level", 300, 100),
    "12,2,48,100,100,10,8,0,3,0,0,-1,0,0,0",
    "1,3,5,1,4,0,0,22,0,0,0,-1--1--1,,1|(230,100)|",
    "1,4,5,2,100,0,0,22,0,0,0,-1--1--1,,1|(140,100)|",
    "11,5,48,180,100,6,8,34,3,0,0,1,0,0,0",
    word(6, "Inflow", 180, 119, shape=40),
    word(7, "Rate", 180, 220),
    word(8, "Start", 300, 220),
    link(9, 7, 6),
    link(10, 8, 1),
)
