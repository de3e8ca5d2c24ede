import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


# Full collections would walk all the imported libraries again and again, for a tenth of the tests' time.
gc.set_threshold(20_000, 10, 100)


def pytest_addoption(parser):
    parser.addoption(
        "--test-models",
        type=lambda path: Path(path).resolve(),
        metavar="FOLDER",
        help="A clone of SDXorg/test-models. By default ../shared/test-models, if that exists.",
    )


def pytest_collection_finish():
    gc.freeze()  # what is imported by now lives to the end, so the collector can leave it alone


@pytest.fixture
def test_models(pytestconfig):
    """The folder of the SDXorg suite. A path that was given must exist; without one, the test may skip."""
    given = pytestconfig.getoption("--test-models")
    if given is not None:
        if not (given / "tests").is_dir():
            pytest.fail(f"{given} is not a clone of SDXorg/test-models: it has no folder tests.")
        return given
    default = pytestconfig.rootpath.parent / "shared" / "test-models"
    if not default.is_dir():
        pytest.skip("give a clone of SDXorg/test-models with --test-models=FOLDER")
    return default


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """The cache starts empty. Parallel workers share it, so that each model is compiled once."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    os.environ["SDMODELS_CACHE"] = str(folder / "cache")


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def open_page(browser):
    """Opens a live page from its file. The test fails if the page makes a request, or logs an error."""
    contexts = []
    faults = []

    def note_request(request):
        if not (request.is_navigation_request() or request.url.startswith(("blob:", "data:"))):
            faults.append(f"a request for {request.url}")

    def open_file(path, fragment="", **options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("request", note_request)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(path.as_uri() + fragment)
        page.wait_for_selector("html[data-state]", state="attached")
        assert page.locator("html").get_attribute("data-state") == "ready", faults
        return page

    yield open_file
    for context in contexts:
        context.close()
    assert not faults
