"""A small reader of scalar .mdl files, apart from sdmodels' own, for checking the shipped models."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODELS = sorted((ROOT / "vensim").glob("*.mdl"))
CONTROLS = {"time", "initial time", "final time", "time step", "saveper"}
VIEW_MARK = "\\\\\\---///"
WORD = re.compile(r'"[^"]*"|[A-Za-z][\w ]*')


def key(name: str) -> str:
    """A name as Vensim compares it."""
    return " ".join(name.strip().strip('"').replace("_", " ").lower().split())


@dataclass(frozen=True)
class Variable:
    name: str
    equation: str
    units: str
    limits: tuple[float, ...]
    comment: str

    @property
    def value(self) -> float | None:
        """The number, if this is a constant."""
        try:
            return float(self.equation)
        except ValueError:
            return None

    @property
    def is_stock(self) -> bool:
        return self.equation.upper().startswith("INTEG")

    @property
    def is_lookup(self) -> bool:
        return self.equation.startswith("( [")

    @property
    def words(self) -> set[str]:
        """Keys of the variables and functions in the equation."""
        return {key(word) for word in WORD.findall(re.sub(r":\w+:", ",", self.equation))}


@dataclass(frozen=True)
class Shape:
    """A variable, shadow, valve, cloud, comment or frame. `width` and `height` are halves, as in the file."""

    kind: str
    name: str
    x: int
    y: int
    width: int
    height: int
    boxed: bool


@dataclass(frozen=True)
class Arrow:
    """A pipe starts at its valve, and has a head only on the side that it fills."""

    start: Shape
    end: Shape
    is_pipe: bool
    has_head: bool


@dataclass(frozen=True)
class View:
    name: str
    shapes: tuple[Shape, ...]
    arrows: tuple[Arrow, ...]


def read_variables(path: Path) -> dict[str, Variable]:
    text = path.read_text(encoding="utf-8").split(VIEW_MARK)[0].removeprefix("{UTF-8}")
    variables = {}
    for entry in text.replace("\\\n", " ").split("|"):
        fields = [" ".join(field.split()) for field in entry.split("~")]
        if len(fields) < 3 or fields[0].startswith("*"):
            continue
        name = WORD.match(fields[0])[0]
        units, _, limits = fields[1].partition("[")
        variables[key(name)] = Variable(
            name=name.strip(),
            equation=fields[0].removeprefix(name).lstrip("= "),
            units=units.strip(),
            limits=tuple(float(x) for x in limits.rstrip("]").split(",")[:2] if x not in ("", "?")),
            comment=fields[2],
        )
    return variables


def read_views(path: Path) -> list[View]:
    text = path.read_text(encoding="utf-8").split("///---\\\\\\")[0]
    return [_read_view(view.splitlines()) for view in text.split(VIEW_MARK)[1:]]


def _read_view(lines: list[str]) -> View:
    shapes, arrows = {}, []
    records = iter(lines[4:])
    for record in records:
        fields = record.split(",")
        if fields[0] == "1":
            arrows.append(fields)
        elif fields[0] in ("10", "11", "12"):
            x, y, width, height, form, bits = map(int, fields[3:9])
            if fields[0] == "10":
                kind, name = "variable" if bits & 1 else "shadow", key(fields[2])
            elif fields[0] == "11":
                kind, name = "valve", ""
            elif bits & 4:
                kind, name = "comment", next(records)
            else:
                kind, name = "cloud" if fields[2] == "48" else "frame", ""
            shapes[int(fields[1])] = Shape(kind, name, x, y, width, height, boxed=form & 31 == 3)
    # A valve takes its name from the record after it.
    for number, shape in shapes.items():
        if shape.kind == "valve":
            shapes[number] = Shape(**vars(shape) | {"name": shapes[number + 1].name})
    return View(
        name=lines[2].removeprefix("*"),
        shapes=tuple(shapes.values()),
        arrows=tuple(
            Arrow(shapes[int(a[2])], shapes[int(a[3])], is_pipe=int(a[7]) > 20, has_head=a[4] != "100")
            for a in arrows
        ),
    )
