"""Names in other scripts on a contact sheet."""

from pathlib import Path

import numpy as np
import pytest
from children import TETRAHEDRON
from PIL import Image

from raster import RasterWarning
from raster.batch import labels


@pytest.mark.parametrize("names", ["家犬", "あア", "한글", "éñ", "дж"])
def test_different_letters_give_different_labels(batch, names):
    """Boxes would all be the same."""
    sheets = []
    for name in names:
        Path(f"{name}.obj").write_text(TETRAHEDRON)
        assert batch(f"{name}.obj", "--contact-sheet", output=name) == (0, 1, [])
        sheets.append(np.array(Image.open(f"{name}/contact-sheet.png")))
    assert (sheets[0] != sheets[1]).any()


def test_a_letter_that_no_font_has_is_written_as_its_code(monkeypatch):
    monkeypatch.setattr(labels, "_SYSTEM_FONTS", ("no such font.ttf",))
    monkeypatch.setattr(labels, "_font_with", labels._font_with.__wrapped__)
    with pytest.warns(RasterWarning, match="Noto Sans CJK"):
        assert "".join(text for text, _ in labels.fit_label("a家.obj", 160)) == r"a\u5bb6.obj"


def test_a_long_label_keeps_its_end_and_accents_are_composed():
    label = labels.fit_label("家" * 100 + "e\u0301.obj", 160)
    text = "".join(text for text, _ in label)
    assert text.startswith("...家") and text.endswith("家é.obj") and 140 < labels.length_of(label) <= 160
