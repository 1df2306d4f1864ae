"""What must hold for every page, at any width."""

# Each number, with "t = " and its unit, whose letters do not all lie on one line.
BROKEN_NUMBERS = r"""
    const unit = String.raw`(?: (?:mm/h|K/cm|mm|min|h|s|K|kW|kJ)\b)?`;
    const number = new RegExp(String.raw`(?:\bt = )?-?\d[\d,.]*(?:e[-+]?\d+)?` + unit, "g");
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    const broken = [];
    while (texts.nextNode()) {
        for (const found of texts.currentNode.data.matchAll(number)) {
            if (texts.currentNode.parentElement.tagName === "SCRIPT") break;
            const range = new Range();
            range.setStart(texts.currentNode, found.index);
            range.setEnd(texts.currentNode, found.index + found[0].length);
            const lines = new Set([...range.getClientRects()].map((box) => Math.round(box.top)));
            if (lines.size > 1) broken.push(found[0]);
        }
    }
    return broken;
"""
OVERFLOW = "return document.documentElement.scrollWidth - document.documentElement.clientWidth"


def show(browser, file, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(file.as_uri())
    assert browser.execute_script("return innerWidth") == width
    return browser


def assert_sound(page):
    assert page.execute_script(OVERFLOW) == 0
    broken = page.execute_script(BROKEN_NUMBERS)
    assert not broken, broken
    assert page.execute_script("return [...document.images].every((one) => one.naturalWidth)")
    assert page.get_log("browser") == []
