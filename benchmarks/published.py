"""Fit every published case again, and rewrite the tables in docs/evidence/published.md."""

import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from tests.published.cases import CASES, Figure, figures, is_counted, model_file, quantities
from tests.reference_data import FOLDER

PAGE = Path(__file__).parents[1] / "docs" / "evidence" / "published.md"
MARKER = "<!-- Everything below is written by python -m benchmarks.published. -->"
ASIDE = " †"
HEADINGS = {
    "exact": "The same data and start",
    "close": "Slightly different data or start",
    "posterior": "Posteriors",
}


def wrapped(text: str) -> str:
    return textwrap.fill(text, 110, break_long_words=False, break_on_hyphens=False)


def row(figure: Figure) -> str:
    places = max(2, -int(figure.published.as_tuple().exponent))
    tolerance = "at least" if figure.tolerance is None else f"{figure.tolerance:.2g}"
    cells = [figure.label, f"{figure.published:f}", f"{figure.reproduced:.{places}f}", tolerance]
    return f"| {' | '.join(cells)} | {'yes' if figure.agrees else '**no**'} |"


def marked(name: str) -> Iterator[Figure]:
    for key in quantities(name):
        for figure in figures(name, key):
            yield figure if is_counted(name, key) else figure._replace(label=figure.label + ASIDE)


def section(name: str, compared: list[Figure]) -> list[str]:
    case, file = CASES[name], model_file(name).name
    link = f"`{case['spec']}`" if "spec" in case else f"[{file}](../../models/{file})"
    about = f"Model: {link}. Source: {case['source']}. {case.get('note', '')}"
    header = ["| figure | published | bayesvol | tolerance | agrees |", "|---|--:|--:|--:|---|"]
    return [f"### {name}", "", wrapped(about), "", *header, *map(row, compared), ""]


def main() -> None:
    if not FOLDER.is_dir():
        sys.exit(f"The data are not in {FOLDER}. Set BAYESVOL_DATA to their folder.")
    compared = {name: list(marked(name)) for name in CASES}
    verdicts = [figure.agrees for case in compared.values() for figure in case]
    counted = [x.agrees for case in compared.values() for x in case if not x.label.endswith(ASIDE)]
    tally = (
        f"bayesvol reproduces {sum(counted)} of the {len(counted)} published figures that it is "
        f"compared with. The {len(verdicts) - len(counted)} rows marked{ASIDE} are further "
        "checks, and are not counted: either the figure was not published, or bayesvol is not "
        "what computes it."
    )
    lines = [PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER, ""]
    lines += [wrapped(tally), ""]
    for group, heading in HEADINGS.items():
        lines += [f"## {heading}", ""]
        for name in (name for name, case in CASES.items() if case["group"] == group):
            lines += section(name, compared[name])
    PAGE.write_text("\n".join(lines), encoding="utf-8")
    print(tally, f"Wrote {PAGE}.")
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
