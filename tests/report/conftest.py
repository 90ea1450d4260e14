import json
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

from tests.needs import lacking


@pytest.fixture(scope="session")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        lacking("Chromium")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in (
        "headless",
        "no-sandbox",
        "disable-dev-shm-usage",
        "disable-background-networking",
        "window-size=1280,1200",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    """A report in the browser, used as a reader does."""

    def __init__(self, browser):
        self.browser, self.opened = browser, set()

    def open(self, file, address=""):
        self.opened.add(file.as_uri())
        self.browser.get("about:blank")
        self.browser.get(f"{file.as_uri()}#{address}")
        self.browser.execute_script("return explorer.then(ready => { window.shown = ready; })")

    def value(self, expression, *arguments):
        return self.browser.execute_script(f"return {expression}", *arguments)

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        found = "[...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
        return self.value(f"{found}.map(e => e.textContent)", selector)

    def click(self, selector, text):
        found = self.browser.find_elements(By.CSS_SELECTOR, selector)
        next(element for element in found if element.text == text).click()

    def type(self, text):
        self.one(".search input").clear()
        self.one(".search input").send_keys(text)

    def find(self, text):
        self.type(text + Keys.ENTER)

    @property
    def card(self):
        return self.one(".card").text

    def listed(self, title):
        """The (name, remark) rows of the card's list whose heading starts so."""
        script = """[...document.querySelectorAll(".list")]
            .filter(list => list.firstChild.textContent.startsWith(arguments[0]))
            .flatMap(list => [...list.querySelectorAll("li")])
            .map(row => [...row.children].map(cell => cell.textContent))"""
        return [tuple(row) for row in self.value(script, title)]

    def discs(self):
        """{name: (x, y, radius)} on the canvas."""
        script = "shown.view.scene.drawing.discs.map(d => [d.words.join(' · '), d.sx, d.sy, d.sr])"
        return {name: tuple(place) for name, *place in self.value(script)}

    def pointer_at(self, name):
        canvas, (x, y, _) = self.one("canvas"), self.discs()[name]
        self.value("arguments[0].scrollIntoView({block: 'center'})", canvas)
        offset = round(x - canvas.size["width"] / 2), round(y - canvas.size["height"] / 2)
        return ActionChains(self.browser, duration=0).move_to_element_with_offset(canvas, *offset)


@pytest.fixture
def page(browser):
    """Whatever a test does, the page may log no error and request nothing."""
    yield (reader := Page(browser))
    logged, traffic = browser.get_log("browser"), browser.get_log("performance")
    assert [entry for entry in logged if "willReadFrequently" not in entry["message"]] == []
    events = [json.loads(entry["message"])["message"] for entry in traffic]
    sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
    urls = {r["request"]["url"] for r in sent if r["documentURL"].split("#")[0] in reader.opened}
    assert {url for url in urls if not url.startswith("data:")} == reader.opened
