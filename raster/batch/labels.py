"""Names as labels on a picture. Pillow's own font has little beyond ASCII, so other scripts need a system font."""

import functools
import unicodedata
import warnings

from PIL import ImageFont

from raster.errors import RasterWarning

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

_SIZE = 11  # pixels
# Pillow finds these in the system's font folders.
_SYSTEM_FONTS = (
    *("DejaVuSans.ttf", "NotoSansCJK-Regular.ttc", "NotoSansCJK-VF.ttc", "wqy-microhei.ttc", "wqy-zenhei.ttc"),  # Linux
    *("segoeui.ttf", "YuGothR.ttc", "msyh.ttc", "msgothic.ttc", "malgun.ttf", "Nirmala.ttf", "LeelawUI.ttf"),  # Windows
    *("Arial Unicode.ttf", "Hiragino Sans GB.ttc", "AppleSDGothicNeo.ttc"),  # macOS
)


def fit_label(text: str, width: int) -> list[tuple[str, Font]]:
    """The letters, each with a font that has it. One that none has is written as its code. The start may be cut."""
    plain, letters = _plain_font(), []
    for letter in filter(str.isprintable, unicodedata.normalize("NFC", text)):
        font = _font_with(letter)
        letters.append((letter, font) if font else (ascii(letter)[1:-1], plain))
        if not font:
            advice = "install one such as Noto Sans CJK (fonts-noto-cjk on Debian or Ubuntu)"
            warnings.warn(
                f"no font has some letters, so labels give their codes; {advice}", RasterWarning, stacklevel=1
            )
    if length_of(letters) <= width:
        return letters
    while length_of([("...", plain), *letters]) > width:
        del letters[0]
    return [("...", plain), *letters]


def length_of(letters: list[tuple[str, Font]]) -> float:
    return sum(font.getlength(text) for text, font in letters)


@functools.cache
def _font_with(letter: str) -> Font | None:
    if letter.isascii():
        return _plain_font()
    for name in _SYSTEM_FONTS:
        # A font draws the same box for all that it lacks, and every font lacks U+FFFF.
        if (font := _system_font(name)) and bytes(font.getmask(letter)) != bytes(font.getmask("\uffff")):
            return font
    return None


@functools.cache
def _plain_font() -> Font:
    return ImageFont.load_default(_SIZE)


@functools.cache
def _system_font(name: str) -> Font | None:
    try:
        return ImageFont.truetype(name, _SIZE)
    except OSError:
        return None
