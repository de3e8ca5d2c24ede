"""Renders a report as one HTML page that needs no network, and its figures as files."""

import base64
from collections.abc import Iterable
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from sdmodels.report import drawing
from sdmodels.report.parts import Chart
from sdmodels.version import VERSION


@dataclass(frozen=True)
class Picture:
    """A chart as the page shows it."""

    caption: str
    address: str  # a data URL that holds the whole image


class Page:
    """Collects the figures of a report, and then fills its template."""

    def __init__(self) -> None:
        self._figures: dict[str, bytes] = {}

    def pictures(self, charts: Iterable[Chart]) -> list[Picture]:
        """Render the charts for the page, and keep their files. Call it within `drawing.style()`."""
        pictures = []
        for chart in charts:
            images = drawing.rendered(chart.figure)
            for file_type, image in images.items():
                self._figures[f"figures/{chart.name}.{file_type}"] = image
            encoded = base64.b64encode(images["svg"]).decode()
            pictures.append(Picture(caption=chart.caption, address=f"data:image/svg+xml;base64,{encoded}"))
        return pictures

    def files(self, template: str, **content: object) -> dict[str, bytes]:
        """Return the content of each file, by its name within the results folder."""
        return {"report.html": filled_template(template, **content), **self._figures}


def filled_template(template: str, **content: object) -> bytes:
    """Return a page in UTF-8. Text in the content is escaped, unless the template marks it as safe."""
    environment = Environment(
        loader=PackageLoader("sdmodels.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(content, version=VERSION).encode("utf-8")
