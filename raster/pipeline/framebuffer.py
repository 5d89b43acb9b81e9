"""A band's buffers: clearing them, averaging their samples, and copying their blocks into the rows of an image."""

from raster.pipeline.blending import pack, unpack
from raster.pipeline.records import BLOCK, LANES, MAX_SAMPLES, Band, Cursor, Images, Job, Settings
from raster.pipeline.visibility import NO_PRIMITIVE
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, first_lane, lane, load, store, store_run, stream_run
from raster.runtime.pointers import array_at
from raster.runtime.records import i32, i64
from raster.runtime.transposes import transpose_quarters
from raster.scene.values import Array

_EVEN_BYTES = 0x00FF00FF
_WORTH_STREAMING = 1 << 20  # pixels; such an image would only push the band out of the cache


@kernel(inline=True)
def grid_of(settings: Settings, cursor: Cursor) -> tuple[int, int]:
    """The band's lowest row of pixels, and its height in blocks."""
    return i64(cursor.first_row), i64(1 << settings.band_shift) // BLOCK


@kernel(inline=True)
def block_row(grid: tuple[int, int], x: int, y: int) -> int:
    """The number of the block that holds pixel (x, y). Times the number of samples, it is a row of the buffers.

    Blocks are stored column by column. A band has few rows, so a small triangle's blocks lie close together.
    """
    bottom, blocks_up = grid
    return (x >> 2) * blocks_up + (y - bottom >> 2)


@kernel(inline=True)
def block_corner(grid: tuple[int, int], blocks: Lanes) -> tuple[Lanes, Lanes]:
    """The inverse of `block_row`: the first pixel of each block."""
    bottom, blocks_up = grid
    return (blocks >> first_lane(blocks_up)) * BLOCK, (blocks & blocks_up - 1) * BLOCK + bottom


@kernel(inline=True)
def sample_index(settings: Settings, cursor: Cursor, x: int, y: int, sample: int) -> int:
    """Where one sample of pixel (x, y) lies in the band's buffers."""
    row = block_row(grid_of(settings, cursor), x, y) * settings.samples + sample
    return row * LANES + y % BLOCK * BLOCK + x % BLOCK


@kernel(inline=True)
def _drawn_rows(settings: Settings, cursor: Cursor) -> tuple[int, int]:
    """The range of the buffers' rows that holds all the columns that have been drawn to."""
    bottom, blocks_up = grid = grid_of(settings, cursor)
    first, last = (
        block_row(grid, cursor.clean_left, bottom),
        block_row(grid, settings.width - 1 - cursor.clean_right, bottom),
    )
    return first * settings.samples, (last + blocks_up) * settings.samples


@kernel(inline=True)
def clear(settings: Settings, band: Band) -> None:
    """Only what the band before has drawn to. For a frame's first band, the cursor says that this is everything."""
    color, depth, (first, end) = settings.clear_color, settings.clear_depth, _drawn_rows(settings, band.cursor[0])
    for row in range(first, end):
        store(band.color, row, color)
        store(band.depth, row, depth)
        store(band.visibility, row, NO_PRIMITIVE)
    for row in range(first, end if len(band.stencil) else 0):
        store(band.stencil, row, settings.clear_stencil)


@on_demand
def resolve(job: Job, band: Band) -> None:
    """Leave the average of each pixel's four colours in its sample 0."""
    srgb, tables, (first, end) = job.settings[0].srgb, job.srgb_tables, _drawn_rows(job.settings[0], band.cursor[0])
    for row in range(first, end, MAX_SAMPLES):
        a, b = load(band.color, row), load(band.color, row + 1)
        c, d = load(band.color, row + 2), load(band.color, row + 3)
        store(band.color, row, average(a, b, c, d, srgb, tables))


@kernel(inline=True)
def average(a: Lanes, b: Lanes, c: Lanes, d: Lanes, srgb: bool, tables: Array) -> Lanes:
    """Of four packed colours. Without sRGB, it adds two channels at a time, each in 16 bits."""
    if srgb:
        return _average_linear((a, b, c, d), tables)
    even = (a & _EVEN_BYTES) + (b & _EVEN_BYTES) + (c & _EVEN_BYTES) + (d & _EVEN_BYTES) + 0x00020002
    odd = (a >> 8 & _EVEN_BYTES) + (b >> 8 & _EVEN_BYTES) + (c >> 8 & _EVEN_BYTES) + (d >> 8 & _EVEN_BYTES) + 0x00020002
    return even >> 2 & _EVEN_BYTES | (odd >> 2 & _EVEN_BYTES) << 8


@kernel(inline=True)
def _average_linear(words: tuple[Lanes, ...], tables: Array) -> Lanes:
    red, green, blue, alpha = unpack(words[0], True, tables)
    for word in words[1:]:
        more = unpack(word, True, tables)
        red, green, blue, alpha = red + more[0], green + more[1], blue + more[2], alpha + more[3]
    return pack((red * 0.25, green * 0.25, blue * 0.25, alpha * 0.25), True, tables)


@kernel(inline=True)
def copy_out(settings: Settings, band: Band, images: Images) -> None:
    buffers = band.color.ctypes.data, band.depth.ctypes.data, band.visibility.ctypes.data
    targets = images.color.ctypes.data, images.depth.ctypes.data, images.visibility.ctypes.data
    sizes = images.color.size, images.depth.size, images.visibility.size
    for number in range(3):
        if sizes[number]:
            buffer, image = (
                array_at(buffers[number], len(band.depth), i32),
                array_at(targets[number], sizes[number], i32),
            )
            streams = sizes[number] >= _WORTH_STREAMING and targets[number] % 64 == 0 and settings.width % LANES == 0
            _copy_buffer(settings, band.cursor[0], buffer, image, streams)


@kernel(inline=True)
def _copy_buffer(settings: Settings, cursor: Cursor, buffer: Array, image: Array, streams: bool) -> None:
    """Sample 0 of each pixel. Four blocks side by side are four runs of 16 pixels."""
    width, height, samples, grid = (
        i64(settings.width),
        i64(settings.height),
        settings.samples,
        grid_of(settings, cursor),
    )
    step = grid[1] * samples
    for y in range(cursor.first_row, min(cursor.last_row + 1, height), BLOCK):
        for x in range(0, width, LANES):
            row = block_row(grid, x, y) * samples
            a, b = load(buffer, row), load(buffer, row + step)
            runs = transpose_quarters(a, b, load(buffer, row + 2 * step), load(buffer, row + 3 * step))
            for up in range(BLOCK):
                first = (height - 1 - y - up) * width + x
                if first < 0:  # above the picture
                    break
                if streams:
                    stream_run(image, first, runs[up])
                elif x + LANES <= width:
                    store_run(image, first, runs[up])
                else:
                    for across in range(width - x):
                        image[first + across] = lane(runs[up], across)
