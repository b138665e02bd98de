"""Tables for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape


def html_table(heading: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        texts = (f"{cell:.5g}" if isinstance(cell, float) else "" if cell is None else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    table = f"<table>{line(heading, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"
    return table + "".join(f"<p><b>Warning:</b> {escape(note)}</p>" for note in notes)


def outputs_html(
    outputs: Mapping[str, float], gradients: Mapping[str, Mapping[str, float]], warnings: Iterable[str]
) -> str:
    by = list(next(iter(gradients.values()), ()))
    rows = [[name, value, *(gradients.get(name, {}).get(key) for key in by)] for name, value in outputs.items()]
    return html_table(["output", "value", *(f"d/d {key}" for key in by)], rows, warnings)
