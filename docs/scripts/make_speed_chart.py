"""Draws the first table of docs/performance.md as docs/images/speed.svg."""

import itertools
from html import escape
from pathlib import Path

DOCS = Path(__file__).parent.parent
LEFT, ROW, PER_UNIT = 190, 24, 36


def main():
    lines = itertools.dropwhile(
        lambda line: not line.startswith("|"), (DOCS / "performance.md").read_text().splitlines()
    )
    rows = [line.split("|") for line in itertools.takewhile(lambda line: line.startswith("|"), lines)][2:]
    bars = [(row[1].strip(), float(row[4])) for row in rows[:-1]]  # The last is the mean.
    width, height = LEFT + int(max(ratio for _, ratio in bars) * PER_UNIT) + 60, ROW * (len(bars) + 2)
    parts = [f'<rect width="{width}" height="{height}" fill="white"/>']
    for number, (name, ratio) in enumerate(bars):
        y, end = ROW * number + 12, LEFT + ratio * PER_UNIT
        parts.append(f'<text x="{LEFT - 8}" y="{y + 13}" text-anchor="end">{escape(name)}</text>')
        parts.append(f'<rect x="{LEFT}" y="{y}" width="{end - LEFT:.0f}" height="18" fill="#2a9d8f"/>')
        parts.append(f'<text x="{end + 6:.0f}" y="{y + 13}">{ratio:.1f}x</text>')
    parts.append(f'<path d="M{LEFT + PER_UNIT} 6V{height - 28}" stroke="#222" stroke-dasharray="4 3"/>')
    parts.append(f'<text x="{LEFT + PER_UNIT}" y="{height - 12}" text-anchor="middle">lean llvmpipe</text>')
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" style="font: 13px sans-serif">'
    (DOCS / "images" / "speed.svg").write_text("\n".join([head, *parts, "</svg>\n"]))


if __name__ == "__main__":
    main()
