"""The commands and their options. Each imports what it needs, so that --help stays quick."""

import atexit
import gc
import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated
from warnings import catch_warnings

import typer
from typer import Argument, Option

import sdmodels
from sdmodels.cli.compare import compare
from sdmodels.cli.fit import fit
from sdmodels.cli.head_start import figures_in_second_process, import_for_good, importing_report
from sdmodels.cli.streams import accept_any_text
from sdmodels.cli.system import is_system, system
from sdmodels.cli.terminal import progress_bars, say, show_summary
from sdmodels.cli.watch import perform
from sdmodels.errors import InputError, counted
from sdmodels.files.tables import plain_number
from sdmodels.model.collector import collector_paused

_OBJECTS_BETWEEN_COLLECTIONS = 20_000

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


class Engine(StrEnum):
    NATIVE = "native"
    PYSD = "pysd"


class FileKind(StrEnum):
    STUDY = "study"
    SYSTEM = "system"


StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study file (.toml).")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a variable. May be repeated.")
]
Data = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Series for data variables: .vdf, .vdfx, .dat, .csv, .tab or a workbook."),
]
Changes = Annotated[list[Path] | None, Option(metavar="FILE.cin", help="A Vensim changes file.")]
EngineChoice = Annotated[Engine, Option(help="pysd is a slow cross-check of the native engine.")]
Watch = Annotated[bool, Option("--watch", help="Run again whenever an input is saved, until Ctrl-C.")]


def _overrides(given: list[str] | None) -> dict[str, float]:
    """The values of the --set options, by name."""
    values = {}
    for text in given or ():
        name, _, number = text.rpartition("=")
        value = plain_number(number)
        if not name.strip() or value is None:
            raise InputError(
                f'--set {text}: write NAME=NUMBER, with a decimal point, such as --set "Discount Rate=0.05".'
            )
        values[name.strip()] = value
    return values


def _check_csv_name(out: Path) -> None:
    if out.suffix.lower() in (".mdl", ".toml", ".xlsx", ".xls", ".vdf", ".vdfx", ".lst"):
        raise InputError(f"--out {out}: the table is written as CSV. Give it a name that ends in .csv.")


def _load_to_check(
    file: Path, data: list[Path], changes: list[Path]
) -> "sdmodels.Model | sdmodels.Study | sdmodels.System":
    """The model, study or system in a file, whichever it holds."""
    if is_system(file):
        if data or changes:
            raise InputError("--data and --changes are for models and studies. Leave them out.")
        return sdmodels.load_system(file)
    if file.suffix.lower() == ".toml":
        return sdmodels.load_study(file, data, changes)
    return sdmodels.load_model(file, data, changes)


def _register_sizes(loaded: "sdmodels.Model | sdmodels.Study | sdmodels.System") -> list[str]:
    """How many units each register of a study has, for the user to compare with what was meant."""
    from sdmodels.api.study import Study, register_sizes  # imported late, so that --help stays quick

    return register_sizes(loaded) if isinstance(loaded, Study) else []


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"sdmodels {sdmodels.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Which maintenance strategy is cheapest, at what availability, and which input decides it?

    \b
    To start:
      sdmodels new demo
      sdmodels run demo/scenarios/transformer.toml --out out
    """


@app.command()
def new(folder: Annotated[Path, Argument(metavar="DIR", help="Where to put it.")]) -> None:
    """Copy the starter project: the example models and their studies. It overwrites nothing.

    \b
    Example:
      sdmodels new demo
    """
    from sdmodels.files.starter import copy_starter

    def action() -> None:
        copy_starter(folder)
        say(
            f'Created {folder}. Next:\n  sdmodels run "{folder / "scenarios" / "transformer.toml"}" --out out'
        )

    perform(action)


@app.command()
def run(
    study: StudyFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")] = Path("out"),
    settings: Settings = None,
    only: Annotated[
        list[str] | None, Option(metavar="SCENARIO", help="Run only this scenario. May be repeated.")
    ] = None,
    data: Data = None,
    changes: Changes = None,
    engine: EngineChoice = Engine.NATIVE,
    workers: Annotated[
        int | None, Option(metavar="N", help="Threads. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Send the batches of runs to this Dask scheduler.")
    ] = None,
    watching: Watch = False,
) -> None:
    """Run a study, and write its report and tables.

    \b
    Example:
      sdmodels run scenarios/pump.toml --out out --set "Discount Rate=0.03"
    """

    def action() -> None:
        overrides = _overrides(settings)
        with figures_in_second_process(workers):
            import_for_good("sdmodels.api.study")
            loaded = sdmodels.load_study(study, data or (), changes or ())
            with progress_bars() as progress:
                results = loaded.run(
                    overrides,
                    only=only or (),
                    engine=engine.value,
                    workers=workers,
                    scheduler=scheduler,
                    progress=importing_report(progress),
                )
                progress("Report", 0, 1)
                with collector_paused():
                    results.write(out)
                    if not watching:
                        gc.freeze()  # the process is about to end, so the figures need not be collected
                progress("Report", 1, 1)
        show_summary(results)
        say(f"Report: {(out / 'report.html').resolve()}")
        live_page = out / "explore.html"
        if results._answers.plan.definition.report.explore and live_page.exists():
            say(f"Live page: {live_page.resolve()}")

    perform(action, watching)


@app.command()
def simulate(
    model: Annotated[Path, Argument(metavar="MODEL", help="The Vensim model (.mdl).")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The table to write: time, then the variables.")],
    settings: Settings = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Save only this variable, or those of a savelist. May be repeated."),
    ] = None,
    savelist: Annotated[
        list[Path] | None,
        Option(metavar="FILE.lst", help="Save only the variables of this Vensim savelist. May be repeated."),
    ] = None,
    data: Data = None,
    changes: Changes = None,
    engine: EngineChoice = Engine.NATIVE,
    watching: Watch = False,
) -> None:
    """Run a Vensim model once, on its own.

    \b
    Example:
      sdmodels simulate vensim/pump.mdl --out pump.csv --set "Overhaul Interval=5"
    """
    from sdmodels.files.output import csv_blocks, refuse_overwriting, write_file
    from sdmodels.files.text import files_read

    def action() -> None:
        _check_csv_name(out)
        overrides = _overrides(settings)
        chosen: list[str | Path] = [*(savelist or ()), *(only or ())]
        with files_read() as inputs:
            loaded = sdmodels.load_model(model, data or (), changes or (), engine.value)
            table = loaded.run(overrides, only=chosen or None)
        refuse_overwriting([out], inputs)
        write_file(out, csv_blocks(table.reset_index()))
        say(f"Wrote {out}: {counted(len(table), 'time')}, {counted(table.shape[1], 'variable')}.")

    perform(action, watching)


@app.command()
def verify(
    model: Annotated[Path, Argument(metavar="MODEL", help="The Vensim model (.mdl).")],
    saved_run: Annotated[
        Path, Argument(metavar="RUN", help="A run that Vensim saved: .vdf, .vdfx, or an exported table.")
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE.csv", help="The table to write, with a row for each variable.")
    ] = None,
    settings: Settings = None,
    data: Data = None,
    changes: Changes = None,
) -> None:
    """Check that a model gives Vensim's own numbers here. The status is 0 if all agree, and 1 if not.

    \b
    Example:
      sdmodels verify pump.mdl Current.vdfx --out verify.csv
    """
    from sdmodels.files.output import csv_bytes, refuse_overwriting, write_file
    from sdmodels.files.text import files_read

    def action() -> None:
        if out:
            _check_csv_name(out)
        overrides = _overrides(settings)
        with files_read() as inputs:
            verification = sdmodels.load_model(model, data or (), changes or ()).verify(saved_run, overrides)
        if out:
            refuse_overwriting([out], [*inputs, saved_run])
            write_file(out, csv_bytes(verification.table))
        say(str(verification))
        if out:
            say(f"Wrote {out}.")
        if not verification.agrees:
            raise typer.Exit(1)

    perform(action)


@app.command()
def explore(
    model: Annotated[Path, Argument(metavar="MODEL", help="The Vensim model (.mdl).")],
    out: Annotated[Path, Option(metavar="FILE.html", help="The page to write.")],
    settings: Settings = None,
    data: Data = None,
    changes: Changes = None,
) -> None:
    """Write one HTML file with sliders, which runs a Vensim model in any browser, offline.

    \b
    Example:
      sdmodels explore vensim/pump.mdl --out pump.html
    """

    def action() -> None:
        if model.suffix.lower() == ".toml":
            raise InputError(f'{model} is no model. For a study, "sdmodels run" writes explore.html.')
        overrides = _overrides(settings)
        sdmodels.load_model(model, data or (), changes or ()).explore(out, overrides)
        say(f"Wrote {out}. It contains the model, with its equations and its data.")

    perform(action)


@app.command()
def check(
    file: Annotated[Path, Argument(metavar="FILE", help="A model (.mdl), a study or a system (.toml).")],
    data: Data = None,
    changes: Changes = None,
) -> None:
    """List every problem in a model, study or system, without running it. Warnings alone give status 0.

    \b
    Example:
      sdmodels check scenarios/pump.toml
    """

    def action() -> None:
        with catch_warnings(record=True) as caught:
            loaded = _load_to_check(file, data or [], changes or [])
        from_loading = [str(warning.message) for warning in caught]
        warnings = list(dict.fromkeys([*from_loading, *loaded.check()]))
        for sentence in _register_sizes(loaded):
            say(sentence)
        for warning in warnings:
            say(f"Warning: {warning}")
        say(f"{file}: no errors, {len(warnings) or 'no'} warning{'' if len(warnings) == 1 else 's'}.")

    perform(action)


@app.command()
def export(
    study: StudyFile,
    out: Annotated[Path, Option(metavar="FILE.mdl", help="The model to write.")],
    scenario: Annotated[str | None, Option(metavar="NAME", help="Needed if the study has several.")] = None,
    settings: Settings = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write the coupled model of a scenario as plain Vensim, with your sketch and comments.

    \b
    Example:
      sdmodels export scenarios/pump.toml --scenario overhaul --out coupled.mdl
    """

    def action() -> None:
        sdmodels.load_study(study).export(out, scenario, _overrides(settings), overwrite=force)
        say(f"Wrote {out}.")

    perform(action)


@app.command()
def schema(kind: Annotated[FileKind, Argument(metavar="study|system")]) -> None:
    """Print the JSON Schema of study or system files, with which editors complete their keys.

    \b
    Example:
      sdmodels schema study > study.schema.json
    """
    from sdmodels.api.json_schema import schema_text

    say(schema_text(kind.value).rstrip())


app.command()(fit)
app.command()(system)
app.command()(compare)


def main() -> None:
    # Our matrices are small, and OpenBLAS's idle threads spin on the cores that the runs need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    accept_any_text()
    # By default the collector would walk the libraries and the model again and again while they are loaded.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # collecting a large model just before the end would only cost time
    # Otherwise the library would expand "*", "~" and "$" in names on Windows.
    app(prog_name="sdmodels", windows_expand_args=False)
