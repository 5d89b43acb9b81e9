"""Copy source code into the guide: python docs/scripts/update_listings.py

A comment `<!-- listing: FILE NAME... -->` is followed by a code block with those functions, or with the whole file.
"""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LISTING = re.compile(r"^(<!-- listing: (.*?) -->\n```py\n).*?^```", re.DOTALL | re.MULTILINE)


def source_of(file, *names):
    text = (ROOT / file).read_text(encoding="utf-8")
    definitions = {getattr(node, "name", None): node for node in ast.parse(text).body}
    return "\n\n\n".join(ast.get_source_segment(text, definitions[name]) for name in names) or text.rstrip()


def with_listings(page):
    return LISTING.sub(lambda found: f"{found[1]}{source_of(*found[2].split())}\n```", page)


if __name__ == "__main__":
    for path in (ROOT / "docs" / "guide").glob("*.md"):
        path.write_text(with_listings(path.read_text(encoding="utf-8")), encoding="utf-8")
