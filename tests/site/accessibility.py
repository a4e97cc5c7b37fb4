"""Axe's checks of a page's article. They alter the page, so its other tests come first."""

from axe_playwright_python.base import AXE_SCRIPT
from axe_playwright_python.sync_playwright import Axe

# The colouring of code is the theme's, and the insides of an equation are MathJax's.
OURS = {"include": ["article.bd-article"], "exclude": [".cell_input", "mjx-math", ".main-svg"]}
# Axe would still measure each word and glyph of those, so they become plain boxes.
SIMPLIFY = """() => {
  document.querySelectorAll(".cell_input pre").forEach((code) => { code.textContent += ""; });
  const formulas = [...document.querySelectorAll("mjx-math")];
  const sizes = formulas.map((one) => `width: ${one.offsetWidth}px; height: ${one.offsetHeight}px`);
  formulas.forEach((one, place) => { one.style.cssText += sizes[place]; one.replaceChildren(); });
}"""
# Contrast depends on a text's colour and font and on what lies behind it. A chapter has thousands
# of texts and some fifty such looks, so axe measures the first and the longest of each look.
PICK_TEXTS = """(excluded) => {
  const behind = (node) => {
    if (!node) return "";
    const { backgroundColor, backgroundImage, opacity } = getComputedStyle(node);
    return [behind(node.parentElement), node.tagName, backgroundColor, backgroundImage, opacity];
  };
  const longest = new Map();
  for (const node of document.querySelectorAll("article.bd-article *")) {
    node.removeAttribute("data-picked");
    const own = [...node.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE);
    const length = own.map((text) => text.data.trim()).join("").length;
    if (!length || node.closest(excluded) || !node.checkVisibility()) continue;
    const { color, fontSize, fontWeight, textShadow, visibility } = getComputedStyle(node);
    const look = [color, fontSize, fontWeight, textShadow, visibility, behind(node)].join();
    if (!longest.has(look)) node.setAttribute("data-picked", "");
    if (length > (longest.get(look)?.length ?? 0)) longest.set(look, { node, length });
  }
  longest.forEach(({ node }) => node.setAttribute("data-picked", ""));
}"""
ONLY_PICKED = ';axe.configure({ rules: [{ id: "color-contrast", selector: "[data-picked]" }] });'


def serious_faults(page, theme):
    """For each rule that is broken, the first element that breaks it."""
    page.add_style_tag(content="* { transition: none !important; }")
    page.evaluate("theme => { document.documentElement.dataset.theme = theme; }", theme)
    page.evaluate(SIMPLIFY)
    page.evaluate(PICK_TEXTS, ", ".join(OURS["exclude"]))
    options = {"preload": False, "resultTypes": ["violations"]}
    if theme == "dark":  # it changes only colours, so the other rules would repeat themselves
        options["runOnly"] = ["color-contrast", "link-in-text-block"]
    found = Axe(AXE_SCRIPT + ONLY_PICKED).run(page, OURS, options).response["violations"]
    serious = [fault for fault in found if fault["impact"] in ("serious", "critical")]
    return {fault["id"]: fault["nodes"][0]["html"] for fault in serious}
