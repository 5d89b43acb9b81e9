import io
import struct
import time
import zlib

import numpy as np
import pytest
from PIL import Image

import raster
from raster.formats.image import png
from raster.formats.image.images import WRITABLE, decode_image, read_image
from raster.formats.image.previews import picture


def encoded(image, format_name="PNG", **options):
    file = io.BytesIO()
    image.save(file, format_name, **options)
    return file.getvalue()


def palette_image():
    image = Image.new("P", (1, 1), 1)
    image.putpalette([0, 0, 0, 10, 20, 30])
    return image


def solid(rgba, **more):
    return raster.Frame(np.full((8, 8, 4), rgba, np.uint8), **more)


DEEP_GREY = Image.fromarray(np.array([[100 * 257]], np.uint16))


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (encoded(Image.new("1", (1, 1), 1)), (255, 255, 255, 255)),
        (encoded(Image.new("L", (1, 1), 77)), (77, 77, 77, 255)),
        (encoded(Image.new("LA", (1, 1), (77, 9))), (77, 77, 77, 9)),
        (encoded(palette_image()), (10, 20, 30, 255)),
        (encoded(palette_image(), transparency=bytes([255, 40])), (10, 20, 30, 40)),
        (encoded(Image.new("RGB", (1, 1), (1, 2, 3)), transparency=(1, 2, 3)), (1, 2, 3, 0)),
        (encoded(DEEP_GREY), (100, 100, 100, 255)),
        (encoded(DEEP_GREY, transparency=100 * 257), (100, 100, 100, 0)),
        (b"P5 1 1 65535 \x64\x64", (100, 100, 100, 255)),
        (encoded(Image.new("F", (1, 1), 0.2), "TIFF"), (51, 51, 51, 255)),
        (encoded(Image.new("CMYK", (1, 1), (255, 0, 0, 0)), "TIFF"), (0, 255, 255, 255)),
        (encoded(Image.new("RGBA", (1, 1), (1, 2, 3, 4)), "TGA"), (1, 2, 3, 4)),
    ],
    ids=range(12),
)
def test_every_kind_of_image_becomes_rgba(data, expected):
    image = decode_image(data, "image")
    assert image.dtype == np.uint8
    assert image.tolist() == [[list(expected)]]


@pytest.mark.parametrize("size", [(20_000, 1), (60_000, 60_000)])
def test_an_oversized_image_is_refused_by_its_header(size):
    small = encoded(Image.new("L", (1, 1)))
    header = b"IHDR" + struct.pack(">II", *size) + small[24:29]
    with pytest.raises(raster.RasterError, match=r"big\.png: .*limit"):
        decode_image(small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:], "big.png")


def test_damaged_images_are_named():
    noise = encoded(Image.fromarray(np.random.default_rng(0).integers(0, 255, (32, 32), np.uint8)))
    with pytest.raises(raster.RasterError, match=r"cut\.png: the image is damaged"):
        decode_image(noise[:300], "cut.png")
    with pytest.raises(raster.RasterError, match=r"text\.png: not an image"):
        decode_image(b"hello", "text.png")


def test_a_texture_keeps_its_top_row_on_top(tmp_path):
    Image.fromarray(np.array([[10], [20]], np.uint8)).save(tmp_path / "rows.png")
    texture = raster.load_texture(tmp_path / "rows.png", filter="nearest", wrap="clamp", is_color=False)
    assert texture.image[:, 0, 0].tolist() == [10, 20]
    assert (texture.filter, texture.wrap, texture.is_color) == ("nearest", "clamp", False)


@pytest.mark.parametrize("extension", [*WRITABLE, ".PNG"])
def test_every_format_holds_the_colour(tmp_path, extension):
    raster.save(solid((200, 100, 50, 255)), tmp_path / f"out{extension}")
    assert np.abs(read_image(tmp_path / f"out{extension}") - np.array([200, 100, 50, 255])).max() <= 1


def test_the_background_is_taken_out_of_a_partly_covered_pixel(tmp_path):
    raster.save(solid((128, 0, 0, 128), matte=(0, 0, 0, 0)), tmp_path / "edge.png")
    assert Image.open(tmp_path / "edge.png").getpixel((0, 0)) == (255, 0, 0, 128)


def test_a_format_without_alpha_gets_white_behind_the_picture(tmp_path):
    with pytest.warns(raster.RasterWarning, match="no transparency"):
        raster.save(solid((0, 0, 0, 51)), tmp_path / "out.bmp")
    assert Image.open(tmp_path / "out.bmp").getpixel((0, 0)) == (204, 204, 204)


def test_npz_is_lossless_and_the_same_at_any_time(tmp_path, monkeypatch):
    depth = np.random.default_rng(0).random((8, 8), np.float32)
    frame = solid((1, 2, 3, 4), depth=depth, mask=depth > 0.5)
    raster.save(frame, tmp_path / "a.npz")
    monkeypatch.setattr(time, "time", lambda: 2e9)
    raster.save(frame, tmp_path / "b.npz")
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()
    with np.load(tmp_path / "a.npz") as saved:
        assert saved.files == ["color", "depth", "mask"]
        assert all(np.array_equal(saved[name], getattr(frame, name)) for name in saved.files)


def test_pictures_of_the_other_outputs():
    frame = raster.Frame(
        depth=np.array([[0.25, 0.75, 1]], np.float32),
        object_ids=np.array([[0, 1, -1]], np.int32),
        primitive_ids=np.array([[0, 0, -1]], np.int32),
        normals=np.array([[[1, 0, 0], [0, -1, 0], [0, 0, 0]]], np.float32),
    )
    assert picture(frame, "depth")[0, :, 0].tolist() == [255, 51, 0]
    assert picture(frame, "normals")[0, :, :3].tolist() == [[255, 128, 128], [128, 0, 128], [0, 0, 0]]
    first, second, empty = picture(frame, "ids")[0].tolist()
    assert first != second
    assert empty == [0, 0, 0, 255]


@pytest.mark.parametrize(
    ("name", "output", "message"),
    [
        ("out.pgn", "color", "did you mean '.png'"),
        ("out", "color", "needs an extension"),
        ("out.png", "depht", "did you mean 'depth'"),
        ("out.png", "depth", "render it with 'depth'"),
    ],
)
def test_a_failed_save_leaves_the_old_file(tmp_path, name, output, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(raster.RasterError, match=message):
        raster.save(solid((0, 0, 0, 255)), tmp_path / name, output=output)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_png_of_several_strips_is_whole_and_the_same_for_any_number_of_threads(monkeypatch):
    pixels = np.random.default_rng(0).integers(0, 4, (1001, 777, 4), np.uint8)
    data = png.encode_png(pixels)
    assert (np.asarray(Image.open(io.BytesIO(data))) == pixels).all()
    assert len(zlib.decompress(data[41:-16])) == pixels.size + len(pixels)  # This checks the checksum too.
    monkeypatch.setattr(png, "available_threads", lambda: 1)
    assert png.encode_png(pixels) == data
