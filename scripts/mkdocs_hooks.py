"""Keep the built manual like its Markdown, and free of the network."""

import logging
import re

log = logging.getLogger("mkdocs.hooks")


def on_page_content(html: str, **_: object) -> str:
    """Markdown viewers need a bar in a table's code escaped. MkDocs would show the backslash."""
    return re.sub(r"<td>.*?</td>", lambda cell: cell[0].replace("\\|", "|"), html)


def on_post_page(html: str, **_: object) -> None:
    remote = r'<(?:img|link|script)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)'
    for address in re.findall(remote, html):
        log.warning("A page loads %s from the network.", address)
