"""A forest plot as journals print it: labels, intervals, and the same in numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from signbnp.reports.measures import excludes, with_intervals
from signbnp.reports.style import FAINT, INK, MUTED, PALETTE, WIDTH

LITTLE_SUPPORT = "†"
_LINE, _TITLE, _AXIS, _EDGE, _GAP = 0.21, 0.38, 0.6, 0.05, 0.12  # inches
_LETTER, _FONT = 0.068, 8.5  # inches and points


@dataclass
class Panel:
    title: str
    ends: np.ndarray  # [line, 3]: estimate, lower and upper end; NaN for a reference
    scale: str = "difference"
    is_contrast: bool = True  # whether it has a value that means "no difference"


@dataclass
class Forest:
    """Lines come in groups, which share a heading. A heading may have as many lines of text as its group."""

    title: str
    groups: Sequence[tuple[str, Sequence[str]]]  # the heading, and each line's label
    panels: Sequence[Panel]
    is_doubtful: np.ndarray  # by line
    is_total: np.ndarray | None = None  # by line: whether it sums up its group


def _write(figure: Figure, x: float, y: float, text: str, size: float = _FONT, **style: Any) -> None:
    figure.text(x, y, text, transform=figure.dpi_scale_trans, va="center", size=size, **style)


def _with_minus(numbers: str) -> str:
    return re.sub(r"(?<!e)-", "\N{MINUS SIGN}", numbers)


def _width(texts: Sequence[str]) -> float:
    """Chinese and Japanese characters and capitals are wider."""
    letters = (sum(1.8 if ord(c) >= 0x2E80 else 1.3 if c.isupper() else 1 for c in text) for text in texts)
    return _LETTER * max(letters, default=0)


def _limits(places: np.ndarray, is_doubtful: np.ndarray, is_contrast: bool) -> tuple[float, float]:
    """An interval around zero with little support may be vast, and must not squeeze the others."""
    sound = places[(~is_doubtful | excludes(places)) & ~np.isnan(places[:, 0])]
    values = np.append(sound if len(sound) else places, [0.0] * is_contrast)
    values = values[np.isfinite(values)]
    reach = np.ptp(values) / 3
    values = places[~np.isnan(places)].clip(values.min() - reach, values.max() + reach)
    values = np.append(values, [0.0] * is_contrast)
    margin = 0.05 * (np.ptp(values) or 1)
    return values.min() - margin, values.max() + margin


def _draw_intervals(axes: Axes, panel: Panel, forest: Forest) -> None:
    is_ratio, lines = panel.scale != "difference", np.arange(len(panel.ends))
    with np.errstate(divide="ignore"):
        limits = _limits(
            np.log(panel.ends) if is_ratio else panel.ends, forest.is_doubtful, panel.is_contrast
        )
    left, right = np.exp(limits) if is_ratio else limits
    middle, low, high = panel.ends.T
    is_clear = (excludes(panel.ends, float(is_ratio)) | (not panel.is_contrast)) & ~forest.is_doubtful
    is_total = np.zeros(len(lines), dtype=bool) if forest.is_total is None else forest.is_total
    colours = np.where(is_clear, np.where(is_total, INK, PALETTE[0]), MUTED)
    if panel.is_contrast:
        axes.axvline(float(is_ratio), color=MUTED, linewidth=0.8)
    axes.hlines(lines, low.clip(left), high.clip(max=right), colors=colours.tolist(), linewidth=1.4)
    for marker, own in (("o", ~is_total), ("D", is_total)):
        fill = np.where(is_clear, colours, "white")[own]
        axes.scatter(middle[own], lines[own], s=24, marker=marker, c=fill, ec=colours[own].tolist(), zorder=3)
    for marker, end, is_cut in (("<", left, low < left), (">", right, high > right)):
        axes.plot([end] * is_cut.sum(), lines[is_cut], marker, color=MUTED, markersize=4, clip_on=False)
    if is_ratio:
        axes.set_xscale("log")
        steps = LogLocator(subs=(1, 2, 5) if right < 300 * left else (1,), numticks=8)
        axes.xaxis.set(
            major_locator=steps if right > 5 * left else MaxNLocator(5), minor_locator=NullLocator()
        )
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6 // len(forest.panels) + 1, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _with_minus(f"{value:g}")))
    axes.set(xlim=(left, right), xlabel=panel.title, ylim=(len(lines) - 0.5, -0.5), yticks=[])
    axes.spines["left"].set_visible(False)


def _numbers(panel: Panel, is_doubtful: np.ndarray) -> list[str]:
    texts = zip(with_intervals(panel.ends, panel.scale), is_doubtful, strict=True)
    return [
        f"{LITTLE_SUPPORT} " * bool(marked) + (_with_minus(text) or "reference") for text, marked in texts
    ]


def _draw(figure: Figure, top: float, forest: Forest, level: float) -> None:
    """`top` is in inches. No layout engine could place so much text between the axes."""
    labels, header = [label for _, own in forest.groups for label in own], f"{level * 100:g}% interval"
    numbers = [_numbers(panel, forest.is_doubtful) for panel in forest.panels]
    indent = 1.15 * _width([line for heading, _ in forest.groups for line in heading.splitlines()])
    indent += _EDGE + _GAP * bool(indent)
    left, widths = indent + _width(labels) + _GAP, [_width([header, *each]) + _GAP for each in numbers]
    room = (WIDTH - _EDGE - left - sum(widths) - 2 * _GAP * (len(widths) - 1)) / len(widths)
    first = top - _TITLE - _LINE / 2
    middles, bottom = first - _LINE * np.arange(len(labels)), first - _LINE * (len(labels) - 0.5)
    _write(figure, _EDGE, top - 0.1, forest.title, size=9.5)
    start = 0
    for heading, own in forest.groups:
        for offset, line in enumerate(heading.splitlines()):
            _write(figure, _EDGE, middles[start + offset], line, weight="normal" if offset else "bold")
        ends, height = [_EDGE, WIDTH - _EDGE], [middles[start] + _LINE / 2] * 2
        figure.add_artist(Line2D(ends, height, color=FAINT, linewidth=0.5, transform=figure.dpi_scale_trans))
        start += len(own)
    for middle, label in zip(middles, labels, strict=True):
        _write(figure, indent, middle, label)
    for panel, texts, width in zip(forest.panels, numbers, widths, strict=True):
        box = np.array([left, bottom, room, _LINE * len(labels)]) / np.tile(figure.get_size_inches(), 2)
        _draw_intervals(figure.add_axes(tuple(box), facecolor="none"), panel, forest)
        left += room + width
        _write(figure, left, first + _LINE, header, ha="right", color=MUTED)
        for middle, text in zip(middles, texts, strict=True):
            _write(figure, left, middle, text, ha="right")
        left += 2 * _GAP


def plot_forests(forests: Sequence[Forest], notes: Sequence[str] = (), level: float = 0.95) -> Figure:
    """One below the other. The `notes` go into the figure, to stay with it wherever it is pasted."""
    if any(forest.is_doubtful.any() for forest in forests):
        notes = [*notes, f"{LITTLE_SUPPORT} The rows give this little support, so the model extrapolates."]
    notes = [note for note in notes if note]
    heights = [_TITLE + _LINE * len(forest.is_doubtful) + _AXIS for forest in forests]
    top = sum(heights) + _LINE * len(notes)
    figure = Figure(figsize=(WIDTH, (top + _LINE) / 0.98))  # the workflow puts a title above
    for forest, height in zip(forests, heights, strict=True):
        _draw(figure, top, forest, level)
        top -= height
    for line, note in enumerate(notes):
        _write(figure, _EDGE, top - _LINE * (line + 0.3), note, color=MUTED, size=8)
    return figure
