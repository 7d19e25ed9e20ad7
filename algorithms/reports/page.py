"""Lays findings out as one HTML page that needs no other file, no script and no network."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from .. import VERSION
from ..core.quality.catalogue import Metric, Score
from ..numerics import Array
from .findings import Evaluation, Findings

_DIRECTIONS = {"higher": "↑ higher", "lower": "↓ lower", "zero": "→ nearer 0", "": ""}
_STYLE = """
body { font: 15px/1.45 sans-serif; color: #1d2329; background: #fff }
body { max-width: 1240px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; overflow-wrap: anywhere } h2 { font-size: 1.15em; margin-top: 1.8em }
.pictures { display: grid; gap: 10px; grid-template-columns: repeat(auto-fit, minmax(230px, 1fr)) }
figure { margin: 0 } figcaption { font-size: .9em; overflow-wrap: anywhere }
img { width: 100%; max-height: 600px; object-fit: contain; object-position: left; display: block }
.crop img { image-rendering: pixelated }
.scroll { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { padding: 4px 8px; border-bottom: 1px solid #d9dee3; text-align: left; vertical-align: top }
thead th { border-bottom: 2px solid #1d2329; vertical-align: bottom }
.number { text-align: right; font-variant-numeric: tabular-nums }
.best { background: #dff3e3; font-weight: bold; white-space: nowrap } .way { white-space: nowrap }
small, .way, footer { color: #59636e; font-weight: normal } footer { margin-top: 2em; font-size: .85em }
.key { display: inline-block; width: 1em; height: 1em; margin: 0 .3em 0 1em; border: 1px solid #555 }
.key:first-child { margin-left: 0 }
"""


def html_page(findings: Findings) -> str:
    title = escape(findings.title)
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width">',
            f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
            *(f"<p>{escape(note)}</p>" for note in findings.notes),
            *_pictures(findings),
            *_figures(findings),
            f"<footer>Bandweave {VERSION}</footer></body></html>",
        ]
    )


def _pictures(findings: Findings) -> Iterator[str]:
    keys = "".join(
        f'<span class="key" style="background:{colour}"></span>{escape(text)}'
        for colour, text in findings.legend.items()
    )
    for heading, part in (("The whole area", "whole"), ("A crop, enlarged", "crop")) if findings.pictures else ():
        yield f'<h2>{heading}</h2>{keys and f"<p>{keys}</p>"}<div class="pictures {part}">'
        for picture in findings.pictures:
            data, caption = base64.b64encode(png(getattr(picture, part))).decode(), escape(picture.caption)
            yield f'<figure><img alt="{caption}" src="data:image/png;base64,{data}">'
            yield f"<figcaption>{caption}</figcaption></figure>"
        yield "</div>"


def _figures(findings: Findings) -> Iterator[str]:
    evaluations = findings.evaluations
    headings = [f"{rank}. {each.name}" for rank, each in enumerate(evaluations, 1)] if findings.is_ranked else ["Value"]
    yield "<h2>Figures</h2>"
    rows = [
        (metric, [each.overall(key) for each in evaluations])
        for key, metric in findings.metrics.items()
        if key in evaluations[0].values
    ]
    yield from _table(headings, rows)
    if not findings.is_ranked:
        yield from _details(findings, evaluations[0])


def _details(findings: Findings, evaluation: Evaluation) -> Iterator[str]:
    """Yield a table for the bands, and one for the sources, where there are several."""
    for heading, by_source in (("By band", False), ("Against each source", True)):
        scores = [each for each in evaluation.scores if each.band and bool(each.against) == by_source]
        columns = list(dict.fromkeys((each.band, each.against) for each in scores))
        if len(columns) > 1:
            several = len({band for band, _ in columns}) > 1
            headings = [" and ".join(filter(None, (band if several else "", against))) for band, against in columns]
            rows = [
                (metric, [each for each in scores if each.metric == key]) for key, metric in findings.metrics.items()
            ]
            yield f"<h2>{heading}</h2>"
            yield from _table(headings, [row for row in rows if row[1]])


def _table(headings: Sequence[str], rows: Sequence[tuple[Metric, Sequence[Score]]]) -> Iterator[str]:
    cells = "".join(f'<th class="number">{escape(heading)}</th>' for heading in headings)
    yield f'<div class="scroll"><table><thead><tr><th>Metric</th><th>Better</th>{cells}</tr></thead><tbody>'
    for metric, scores in rows:
        best = _best(metric, scores)
        cells = "".join(_cell(each, each.value is not None and _merit(metric, each.value) == best) for each in scores)
        name = f"{escape(metric.label)}<br><small>{escape(metric.meaning)}</small>"
        yield f'<tr><th>{name}</th><td class="way">{_DIRECTIONS[metric.better]}</td>{cells}</tr>'
    yield "</tbody></table></div>"


def _merit(metric: Metric, value: float) -> float:
    shown = float(f"{value:.4g}")
    return {"higher": shown, "lower": -shown}.get(metric.better, -abs(shown))


def _best(metric: Metric, scores: Sequence[Score]) -> float | None:
    merits = {_merit(metric, each.value) for each in scores if each.value is not None}
    return max(merits) if metric.better and len(merits) > 1 else None


def _cell(score: Score, is_best: bool) -> str:
    if score.value is None:
        return f'<td class="number">undefined<br><small>{escape(score.note)}</small></td>'
    text = f"{score.value:.4g}" if abs(score.value) < 1e4 else f"{score.value:,.0f}"
    return f'<td class="number best">★ {text}</td>' if is_best else f'<td class="number">{text}</td>'


def png(pixels: Array) -> bytes:
    """Return (rows, columns, 4) bytes as a PNG file."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    rows, columns, _ = pixels.shape
    lines = np.pad(pixels.reshape(rows, -1), ((0, 0), (1, 0)))  # each starts with filter type 0
    header = struct.pack(">IIBBBBB", columns, rows, 8, 6, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + chunk(b"IDAT", zlib.compress(lines.tobytes()))
        + chunk(b"IEND", b"")
    )
