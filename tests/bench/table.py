"""The rows of the result, as Markdown."""
import dataclasses
import statistics

HEADER = ("| Measure | Protection | mcpttd | Compared with | Ratio | Target | Met |\n"
          "|---|---|---|---|---|---|---|")


def _number(value):
    return f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.3g}"


@dataclasses.dataclass
class Figure:
    value: float
    unit: str
    name: str = ""
    remark: str = ""


@dataclasses.dataclass
class Row:
    """Of one run. A target is for the ratio if there is an `other`, else for our figure."""
    measure: str
    ours: Figure
    other: Figure = None
    at_most: float = None
    at_least: float = None
    worst: bool = False  # the highest of the runs counts, because a median would hide a loss

    @property
    def judged(self):
        if not self.other:
            return self.ours.value
        return self.ours.value / self.other.value if self.other.value else float("nan")


def _summary(values, pick, write, unit="", remarks=()):
    low, high = write(min(values)), write(max(values))
    notes = "; ".join(filter(None, (low != high and f"{low} to {high}", *remarks)))
    return " ".join(filter(None, (write(pick(values)), unit, notes and f"({notes})")))


def _cell(figures, pick):
    text = _summary([figure.value for figure in figures], pick, _number, figures[0].unit,
                    [figure.remark for figure in figures])
    return f"{figures[0].name}: {text}" if figures[0].name else text


def markdown(runs, protected):
    """One line for the same row of several runs. Each ratio is taken within its run."""
    row, judged = runs[0], [run.judged for run in runs]
    pick = max if row.worst else statistics.median
    other = ratio = target = met = ""
    if row.other:
        other = _cell([run.other for run in runs], pick)
        ratio = _summary(judged, pick, "{:.2f}".format)
    if row.at_most is not None:
        target, met = f"at most {row.at_most}", "yes" if pick(judged) <= row.at_most else "no"
    if row.at_least is not None:
        target, met = f"at least {row.at_least}", "yes" if pick(judged) >= row.at_least else "no"
    cells = (row.measure, "SRTP" if protected else "none", _cell([run.ours for run in runs], pick),
             other, ratio, target, met)
    return "| " + " | ".join(cells) + " |"
