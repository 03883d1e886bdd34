import pytest
from playwright.sync_api import sync_playwright

from tests.browser.workbench import Workbench, launch
from tests.support.servers import embedded


@pytest.fixture(scope="session")
def page_server(tmp_path_factory):
    with embedded(tmp_path_factory.mktemp("page")) as server:
        yield server


# Playwright runs an event loop in this thread, which must be gone before a test of other code starts its own.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = launch(playwright)
        yield browser
        browser.close()


@pytest.fixture
def new_profile(browser, page_server):
    """Makes browser profiles. The test fails if any of them has logged an error."""
    made = []

    def make(url=page_server.url, **options):
        made.append(Workbench(browser, url, **options))
        return made[-1]

    yield make
    errors = [error for bench in made for error in bench.errors]
    for bench in made:
        bench.context.close()
    assert not errors, "\n".join(errors)


@pytest.fixture
def bench(new_profile):
    return new_profile()
