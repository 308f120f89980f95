"""Fill the manual's page of warnings from the catalogue.

MkDocs runs this as a hook. Run it as a script to refresh the copy in docs/ as well.
"""

from pathlib import Path

from tagloss.base.diagnostics import catalogue_markdown

MARKER = "<!-- scripts/warnings_page.py writes the rest from src/tagloss/base/catalogue/. -->"


def on_page_markdown(markdown: str, **_: object) -> str:
    opening, marker, _tables = markdown.partition(MARKER)
    return f"{opening}{marker}\n\n{catalogue_markdown()}" if marker else markdown


if __name__ == "__main__":
    page = Path(__file__).parents[1] / "docs" / "warnings.md"
    page.write_text(on_page_markdown(page.read_text("utf-8")), "utf-8", newline="\n")
