"""Keep the built manual like its Markdown, and free of the network."""

import logging
import re
from pathlib import Path
from typing import Any

from mkdocs.plugins import event_priority

log = logging.getLogger("mkdocs.hooks")


def on_page_content(html: str, **_: object) -> str:
    """Markdown viewers need a bar in a table's code escaped. MkDocs would show the backslash."""
    return re.sub(r"<td>.*?</td>", lambda cell: cell[0].replace("\\|", "|"), html)


def on_post_page(html: str, **_: object) -> None:
    remote = r'<(?:img|link|script)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)'
    for address in re.findall(remote, html):
        log.warning("A page loads %s from the network.", address)


@event_priority(-100)  # after the search plugin
def on_post_build(config: Any) -> None:
    """A page opened from the disk may load a script, but not JSON. See docs/search/main.js."""
    folder = Path(config.site_dir) / "search"
    index = (folder / "search_index.json").read_text(encoding="utf-8")
    (folder / "search_index.js").write_text(f"window.searchIndex = {index};", encoding="utf-8")
