"""Every relative link in the Markdown files leads to a file, and to a heading if it names one."""

import re

from rigs import needs

FOLDERS = ("docs", "firmware_py", "hardware", "models")
PAGES = [*needs.ROOT.glob("*.md"), *(page for name in FOLDERS for page in (needs.ROOT / name).rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them: lower case, with no punctuation, and with hyphens for spaces."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_relative_link_and_anchor_resolves():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page))]
    assert len(links) > len(PAGES)
    assert [f"{page}: {link}" for page, link in links if not resolves(page, link)] == []
