"""The system's Chromium, with pages that note every error and every request to another address."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from tests.support import program

PATIENCE_MS = 180_000
_LIGHT = ["--disable-gpu", "--disable-software-rasterizer"]  # an emulated GPU takes most of a test's processor time
expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def chromium():
    path = shutil.which("google-chrome") or program("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_LIGHT) as browser:
        yield browser


@contextmanager
def opened(browser, url, size=(1920, 1080), expected=(), **options):
    """A page that must cause no error, but for those that mention one of `expected`, and stay on its own server."""
    faults, home = [], urlsplit(url).netloc
    with browser.new_context(viewport={"width": size[0], "height": size[1]}, **options) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", lambda message: message.type == "error" and faults.append(message.text))
        context.on("weberror", lambda error: faults.append(error.error.stack))
        context.on("request", lambda sent: urlsplit(sent.url).netloc not in (home, "") and faults.append(sent.url))
        page = context.new_page()
        page.goto(url)
        yield page
        assert [fault for fault in faults if not any(text in fault for text in expected)] == []


def press(scope, name):
    scope.get_by_role("button", name=name).first.click()


def confirm(page, verb):
    press(page.get_by_role("dialog"), verb)


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def go(page, title):
    page.get_by_role("navigation").get_by_role("link", name=title).click()


def lines(page):
    """What the chart draws, by name; of lines that share a name, the uppermost."""
    return dict(reversed(page.locator(".chart").evaluate("chart => (chart.data ?? []).map(t => [t.name, t.y])")))


_LAYOUT_FAULTS = """() => {
  const seen = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const boxes = seen(".picture text").map((each) => [each.textContent, each.getBoundingClientRect()]);
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
  const whole = "html, main, nav, dialog, table, .card:not(.plot, .recent), .scrolls:has(table), .banner *, .tile > h2";
  return [
    ...seen(whole).filter((each) => each.scrollWidth > each.clientWidth + 1 && each.clientWidth)
      .map((each) => `too wide: ${each.className} ${each.innerText.slice(0, 80)}`),
    ...seen("button, nav a").filter((each) => each.offsetHeight < 44).map((each) => `too small: ${each.innerText}`),
    ...boxes.flatMap(([a, box], at) => boxes.slice(at + 1).filter(([, other]) => overlap(box, other))
      .map(([b]) => `${a} covers ${b}`)),
    ...(document.body.innerText.match(/.*(NaN|undefined|null|\\[object|\\{\\w+\\}|\\de[-−+]\\d).*/g) ?? []),
  ];
}"""


def layout_faults(page):
    """Text that is cut, covered or unfinished, and buttons too small for a finger."""
    return page.evaluate(_LAYOUT_FAULTS)
