"""Lines, labels and captions for the guide's figures."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

PAPER, INK, GREY = (243, 245, 248), (30, 36, 48), (150, 158, 172)
BLUE, ORANGE = (50, 115, 205), (245, 150, 55)
FINE = 3  # Marks are drawn this many times too large, and then reduced.
MARGIN, CAPTION = 10, 30


class Sketch:
    """A picture to draw on, in coordinates that run over `box`: (left, right, bottom, top). Widths are in pixels."""

    def __init__(self, pixels, box):
        self.image = Image.fromarray(pixels[..., :3].repeat(FINE, 0).repeat(FINE, 1))
        self._pen, self._box = ImageDraw.Draw(self.image), box

    def line(self, places, color, width=1):
        self._pen.line([self._at(place) for place in places], color, round(FINE * width), joint="curve")

    def dot(self, place, color, radius):
        self._pen.circle(self._at(place), FINE * radius, color)

    def box(self, corner, opposite, color):
        self._pen.rectangle(np.sort([self._at(corner), self._at(opposite)], axis=0).ravel().tolist(), color)

    def text(self, place, text, color=INK, size=14, anchor="mm"):
        self._pen.text(self._at(place), text, color, ImageFont.load_default(FINE * size), anchor)

    def _at(self, place):
        (left, right, bottom, top), (width, height) = self._box, self.image.size
        return float(width * (place[0] - left) / (right - left)), float(height * (top - place[1]) / (top - bottom))


def in_pixels(pixels):
    return Sketch(pixels, (0, pixels.shape[1], len(pixels), 0))


def legend(pixels, keys, across=False):
    """The picture with a colour for each label in its top left corner."""
    sketch = in_pixels(pixels)
    if not across:
        sketch.box((0, 0), (148, 16 * len(keys) + 6), (0, 0, 0))
    for number, (label, color) in enumerate(keys.items()):
        x, y = (8 + 30 * number, 8) if across else (5, 6 + 16 * number)
        sketch.box((x, y), (x + 10, y + 10), color)
        sketch.text((x + 14, y + 5), label, PAPER, size=12, anchor="lm")
    return sketch


def row(panels):
    """Pictures or sketches side by side, each above its caption."""
    images = [np.array(each.image.reduce(FINE)) if isinstance(each, Sketch) else each for each in panels.values()]
    height, width = images[0].shape[:2]
    sheet = np.full((MARGIN + height + CAPTION, MARGIN + len(images) * (width + MARGIN), 3), 255, np.uint8)
    lefts = range(MARGIN, sheet.shape[1], width + MARGIN)
    for left, image in zip(lefts, images, strict=True):
        sheet[MARGIN : MARGIN + height, left : left + width] = image[..., :3]
    sketch = in_pixels(sheet)
    for left, caption in zip(lefts, panels, strict=True):
        sketch.text((left + width / 2, MARGIN + height + CAPTION / 2), caption, size=15)
    return sketch.image.reduce(FINE)


def write(image, path):
    image.save(path, optimize=True)
