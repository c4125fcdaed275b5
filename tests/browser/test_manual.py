"""The manual that `make docs` has built, opened from disk with no network."""

import re
from pathlib import Path

from selenium.webdriver.support.ui import WebDriverWait

SITE = Path(__file__).parents[2] / "out" / "manual"


def open_page(browser, name):
    browser.get_log("browser")  # forget what earlier pages logged
    browser.get((SITE / name).as_uri())


def test_no_page_loads_anything_from_a_host():
    pages = list(SITE.rglob("*.html"))
    assert len(pages) > 30, "run make docs first"
    for page in pages:
        assert not re.findall(r'<(?:script|link|img|iframe)\b[^>]*="(?:https?:)?//', page.read_text("utf-8")), page


def test_search_finds_the_glossary(browser):
    open_page(browser, "tutorials/site.html")
    browser.find_element("name", "query").send_keys("Arias intensity")
    found = WebDriverWait(browser, 60).until(
        lambda _: browser.find_elements("css selector", '.md-search-result a[href*="glossary.html"]')
    )
    assert found[0].get_attribute("href").startswith(SITE.as_uri())
    assert browser.get_log("browser") == []  # a request to a host would have failed, and be here


def test_search_finds_an_option(browser):
    open_page(browser, "index.html")
    browser.find_element("name", "query").send_keys("--given")
    link = '.md-search-result a[href*="commands.html"][href$="#hazdur-conditional"]'
    WebDriverWait(browser, 60).until(lambda _: browser.find_elements("css selector", link))


def test_equations_are_typeset(browser):
    open_page(browser, "equations.html")
    numerator, denominator = browser.find_elements("css selector", "mfrac > *")[:2]
    assert numerator.rect["y"] < denominator.rect["y"]
    assert "\\frac" not in browser.find_element("tag name", "article").text


def test_the_reference_has_commands_and_parameters(browser):
    open_page(browser, "reference/commands.html")
    assert "--return-period" in browser.find_element("css selector", "#hazdur-conditional ~ div table").text
    open_page(browser, "reference/python.html")
    assert "catalogue" in browser.find_element("css selector", '[id="hazdur.select"] ~ div table').text
