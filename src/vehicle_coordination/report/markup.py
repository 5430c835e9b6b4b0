"""The parts that the pages of a run and of a day are made of."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

from vehicle_coordination.report.charts import Chart

SLOT_HEADINGS = "t<sub>in</sub> [s]", "t<sub>out</sub> [s]", "Delay [s]", "Control delay [s]"
ERROR_HEADINGS = tuple(
    f"{symbol}<sub>{end}</sub> [{unit}]"
    for symbol, unit in (("δt", "s"), ("δp", "m"))
    for end in ("in", "out")
)
ERROR_NOTE = (
    '<p class="note">Errors are actual minus planned, at the zone widened by the margin: δt '
    "in the time of passing its edge, δp in the position at the slot's time. "
    "<strong>Marked</strong> ones point the dangerous way, early in or late out, "
    "and use up some of the margin.</p>"
)
_DANGEROUS_SIGNS = (-1, 1, 1, -1)


def page(
    name: str,
    origin: str,
    status: str,
    headline: str,
    troubles: Iterable[str],
    key_figures: Mapping[str, str],
    sections: Iterable[str],
) -> str:
    return Template(asset("page.html")).substitute(
        style=asset("page.css"),
        name=escape(name),
        origin=origin,
        status=status,
        headline=headline,
        troubles="".join(f"<li>{escape(line)}</li>" for line in troubles),
        figures="".join(f"<div><dt>{k}</dt><dd>{v}</dd></div>" for k, v in key_figures.items()),
        sections="\n".join(sections),
    )


def marked(errors: Sequence[str]) -> list[str]:
    return [
        f"<strong>{error}</strong>" if error != "-" and float(error) * sign > 0 else error
        for error, sign in zip(errors, _DANGEROUS_SIGNS, strict=True)
    ]


def asset(name: str) -> str:
    return files("vehicle_coordination.report").joinpath(name).read_text(encoding="utf-8")


def section(title: str, body: str) -> str:
    return f"<section><h2>{title}</h2>{body}</section>"


def figures(charts: Iterable[Chart]) -> str:
    figures = "".join(
        f"<figure><h3>{each.title}</h3>{each.svg()}<figcaption>{each.caption}</figcaption></figure>"
        for each in charts
    )
    return f'<div class="figures">{figures}</div>'


def tag(name: str, shade: str) -> str:
    return f'<span class="tag"><i style="background:{shade}"></i><bdi>{escape(name)}</bdi></span>'


def legend(colours: Mapping[str, str]) -> str:
    return f'<p class="legend">{"".join(tag(*each) for each in colours.items())}</p>'


def compared(rows: Sequence[Sequence[str]]) -> str:
    """A column for each control or kind of road user. The first row holds the headings."""
    return table(["", *rows[0][1:]], rows[1:], "numbers controls-compared")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> str:
    """Cells are markup."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return (
        f'<div class="scroll"><table class="{kind}"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )
