"""The page "What blindness costs" says what its command measures."""

import subprocess
import sys

import pytest
from harness import BLINDLINK, ROOT

pytestmark = pytest.mark.thorough


def tables(text):
    """Each table's rows of numbers, by its corner's text and the row's name."""
    rows, corner = {}, None
    for line in text.replace("`", "").splitlines():
        name, *cells = [cell.strip() for cell in line.split("|")[1:-1]] or [""]
        try:
            rows[corner, name] = [float(cell) for cell in cells]
        except ValueError:
            corner = corner if name == "---" else name
    return {key: numbers for key, numbers in rows.items() if numbers}


def test_one_command_gives_the_pages_figures_and_tables(tmp_path):
    printed = subprocess.check_output(
        [sys.executable, ROOT / "docs/figures/blindness.py", BLINDLINK, tmp_path], text=True
    )
    page = (ROOT / "docs/blindness.md").read_text()
    figures = list(tmp_path.glob("*.svg"))
    assert len(figures) == page.count("](figures/") == 3 and all(figure.name in page for figure in figures)
    measured, stated = tables(printed), tables(page)
    assert len(stated) == 8
    for row, numbers in stated.items():
        # The runs are seeded, so only rounding may move a last digit.
        assert measured[row] == pytest.approx(numbers, abs=0.11 if "dB" in row[0] else 0.021), row
