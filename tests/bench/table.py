"""The rows of the result, as Markdown."""
import dataclasses
import statistics

HEADER = ("| Measure | Protection | mcpttd | Compared with | Ratio | Target | Met |\n"
          "|---|---|---|---|---|---|---|")


def _number(value):
    return f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.3g}"


@dataclasses.dataclass
class Figure:
    """The median of some samples."""
    samples: list
    unit: str
    name: str = ""
    remark: str = ""

    @property
    def value(self):
        return statistics.median(self.samples)

    def __str__(self):
        low, high = _number(min(self.samples)), _number(max(self.samples))
        notes = "; ".join(filter(None, (low != high and f"{low} to {high}", self.remark)))
        text = f"{_number(self.value)} {self.unit}" + (f" ({notes})" if notes else "")
        return f"{self.name}: {text}" if self.name else text


@dataclasses.dataclass
class Row:
    """A target is for the ratio if there is something to compare with, else for our figure."""
    measure: str
    ours: Figure
    other: Figure = None
    at_most: float = None
    at_least: float = None

    def markdown(self, protected):
        judged, ratio, target, met = self.ours.value, "", "", ""
        if self.other:
            judged = judged / self.other.value if self.other.value else float("nan")
            ratio = f"{judged:.2f}"
        if self.at_most is not None:
            target, met = f"at most {self.at_most}", "yes" if judged <= self.at_most else "no"
        if self.at_least is not None:
            target, met = f"at least {self.at_least}", "yes" if judged >= self.at_least else "no"
        cells = (self.measure, "SRTP" if protected else "none", self.ours, self.other or "", ratio,
                 target, met)
        return "| " + " | ".join(map(str, cells)) + " |"
