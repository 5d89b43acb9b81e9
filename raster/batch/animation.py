"""An animation: which scene each frame shows, and the frames as numbered files or as one GIF or WebP."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raster import limits
from raster.batch.cameras import Rig
from raster.errors import RasterError
from raster.formats.files import make_folder
from raster.formats.image import movies
from raster.formats.image.images import plan_files, save
from raster.formats.image.previews import picture
from raster.formats.loading import MeshScene, is_scene_file
from raster.formats.mesh_files import is_gltf
from raster.formats.overrides import Overrides
from raster.formats.scene_file.loader import read_keyframes
from raster.geometry import transforms
from raster.geometry.bounds import bounds
from raster.geometry.framing import frame_camera
from raster.renderer import Renderer
from raster.scene import values
from raster.scene.frame import Frame
from raster.scene.mesh import Mesh
from raster.scene.scene import DEFAULT_SIZE, Node, Scene
from raster.scene.values import Array

TURN_SECONDS = 4
_NUMBER = re.compile(r"#+|%0?(\d?)d")


class Animation(NamedTuple):
    frames: int
    fps: float
    scene_at: Callable[[int], Scene]


def plan_animation(
    path: Path, overrides: Mapping[str, Any], *, frames: int | None, fps: float, turntable: bool
) -> Animation:
    """The file's keyframes from time 0 to the last, or else one turn that loops without showing a frame twice.

    A model is held still, and turned, at a `time` that the overrides give.
    """
    fps = values.number("fps", fps, 0.1, 1000)
    if frames is not None:
        values.integer("frames", frames, 1, limits.FRAMES)
    still = None
    if is_gltf(path) and not turntable and "time" not in overrides:
        model = MeshScene(path, options := Overrides.from_options(overrides))
        if seconds := model.file.duration():
            return _playback(model, options, _times(seconds, frames, fps), fps)
        still = model.at(0)
    rig = Rig(path, overrides, still)
    keyframes = () if turntable or not is_scene_file(path) else read_keyframes(path, rig.scene)
    if not keyframes:
        steps = frames or max(round(TURN_SECONDS * fps), 1)
        return Animation(steps, fps, lambda index: rig.view(index, steps))
    times = _times(keyframes[-1].time, frames, fps)
    return Animation(len(times), fps, lambda index: rig.at(keyframes, times[index]))


def _times(seconds: float, frames: int | None, fps: float) -> list[float]:
    count = frames or round(min(seconds * fps, 1e15)) + 1
    limits.check(count, limits.FRAMES, "frames")
    return [seconds * index / max(count - 1, 1) for index in range(count)]


def _playback(model: MeshScene, options: Overrides, times: list[float], fps: float) -> Animation:
    """A model's own animation, through its own camera if one was chosen, or else through one that sees every frame."""
    camera = None
    if options.file_camera is None:
        boxes = (box for box in (bounds(model.file.nodes(time)) for time in times) if box is not None)
        corners = np.reshape([list(itertools.product(*box.T)) for box in boxes], (-1, 3))
        origin = corners.mean(axis=0) if len(corners) else np.zeros(3)  # Positions are only float32.
        reach = Node(Mesh(corners - origin, mode="points"), transform=transforms.translate(origin))
        camera = frame_camera([*model.file.nodes(0), reach], options.mesh_size() or DEFAULT_SIZE, **options.camera)
    return Animation(len(times), fps, lambda index: model.at(times[index], camera))


def is_movie(path: Path) -> bool:
    return path.suffix.lower() in movies.EXTENSIONS and not _NUMBER.search(path.stem)


def frame_path(path: Path, index: int, count: int) -> Path:
    """The number takes the place of #### or %04d, or goes before the extension. Without one, `path` is a folder."""
    if marks := list(_NUMBER.finditer(path.stem)):
        mark = marks[-1]
        digits = len(mark[0]) if mark[1] is None else int(mark[1] or 1)
        return path.with_name(f"{path.name[: mark.start()]}{index:0{digits}}{path.name[mark.end() :]}")
    number = padded(index, count)
    return path / f"{number}.png" if path.is_dir() or not path.suffix else path.with_suffix(f".{number}{path.suffix}")


def padded(index: int, count: int) -> str:
    """A frame's number, with the zeros that make all `count` sort in order."""
    return str(index).zfill(max(4, len(str(count - 1))))


def wanted_outputs(path: Path, outputs: Sequence[str] | None) -> tuple[str, ...]:
    """The outputs to render. A name that cannot be written is refused here, before the work."""
    wanted, _ = plan_files(path if is_movie(path) else frame_path(path, 0, 1), outputs)
    if is_movie(path) and len(wanted) > 1:
        raise RasterError(f"{path} can show only one output; write numbered frames, such as frames/####.png")
    return wanted


def write_animation(
    animation: Animation, renderer: Renderer, path: Path, wanted: tuple[str, ...], advance: Callable[[int], None]
) -> None:
    """Draw and write one frame after another, and call `advance(1)` for each."""

    def draw(index: int) -> Frame:
        frame = renderer.render(animation.scene_at(index), wanted)
        advance(1)
        return frame

    def picture_at(index: int) -> Array:
        return picture(draw(index), wanted[0])

    if is_movie(path):
        movies.write_movie(picture_at, animation.frames, animation.fps, path)
        return
    make_folder(frame_path(path, 0, animation.frames).parent)
    for index in range(animation.frames):
        frame = draw(index)
        for file, shown in plan_files(frame_path(path, index, animation.frames), wanted)[1].items():
            save(frame, file, output=shown)
