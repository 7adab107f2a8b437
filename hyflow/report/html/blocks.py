"""The pieces of HTML that a run's page and a study's share. All text is escaped here."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from hyflow.io.writers import to_json

Summary = Mapping[str, Any]
MADE_UP = "This region and all its data are made up."


def table(head: Sequence[str], rows: Iterable[Sequence[object]], kind: str = "figures") -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    content = row(head, "th") + "".join(row(values, "td") for values in rows)
    return f'<div class="scroll"><table class="{kind}">{content}</table></div>'


def paragraphs(texts: Iterable[str], kind: str) -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)


def extent(summary: Summary) -> str:
    """A run's cells, steps and period, as plain text."""
    period = " to ".join(summary[key][:16].replace("T", " ").removesuffix(" 00:00") for key in ("start", "end"))
    return f"{summary['cells']:,} cells, {summary['steps']:,} steps, {period}"


def sources(summaries: Iterable[Summary]) -> str:
    keys = ("file", "publisher", "licence", "url")
    rows = {tuple(source.get(key, "") for key in keys): None for summary in summaries for source in summary["sources"]}
    return table(["File", "Publisher", "Licence", "Address"], rows, "text") if rows else "<p>No open data was used.</p>"


def script_data(data: Any) -> str:
    return to_json(data).replace("<", "\\u003c")  # so that no name can close the script element
