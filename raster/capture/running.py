"""Recording a frame of a program in a process of its own, or the frames of a block of code in this one."""

import contextlib
import dataclasses
import pickle
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from gl_backend.capture.queries import Unsupported
from gl_backend.capture.recording import Recording
from gl_backend.capture.session import Session
from raster.errors import RasterError, RasterWarning
from raster.formats.files import read_bytes
from raster.scene import values
from raster.scene.scene import Scene
from raster.scene.texture import Pass, Texture
from raster.shading.programs import SceneFeatures, program_for


def record_program(program: Path, arguments: Sequence[str], frame: int) -> Recording:
    """frame: counted from 0, among those that draw anything."""
    read_bytes(program)
    with tempfile.TemporaryDirectory(prefix="raster-capture-") as folder:
        path = Path(folder, "result")
        child = ["-P", "-m", "raster.capture.child", str(path), str(frame)]
        status = subprocess.run([sys.executable, *child, str(program), *arguments], check=False).returncode
        result = pickle.loads(path.read_bytes()) if path.exists() else None
    if status == -signal.SIGINT:
        raise KeyboardInterrupt
    ending = f"was killed by signal {-status}" if status < 0 else f"failed with exit status {status}"
    if isinstance(result, RasterError):
        raise type(result)(f"{program}: {result}")
    if result is None:
        raise RasterError(f"{program}: the program {ending if status else 'drew nothing with OpenGL'}")
    if status:
        warnings.warn(f"{program}: the program {ending} after the frame", RasterWarning, stacklevel=2)
    return _with_checked_shaders(result)


@contextlib.contextmanager
def record_block() -> Iterator[list[Recording]]:
    """The list is filled when the block ends: with a frame for each swap, and one for what was drawn after the last."""
    recordings: list[Recording] = []
    errors: list[BaseException] = []
    with Session(recordings.append, errors.append, ends_at_reads=False):
        yield recordings
    for error in errors:
        raise RasterError(f"cannot capture {error}") if isinstance(error, Unsupported) else error
    recordings[:] = map(_with_checked_shaders, recordings)


def _with_checked_shaders(recording: Recording) -> Recording:
    """A shader that our compiler refuses makes the capture incomplete."""
    refusals: dict[str, str] = {}
    for scene in scenes_of(recording.scene):
        features = SceneFeatures(srgb=scene.srgb, multisampled=scene.samples > 1)
        for node in scene.nodes:
            textures = {name: _stand_in(each) for name, each in node.material.uniforms.items() if _is_image(each)}
            try:
                if node.material.shader:
                    program_for(node.mesh, node.material, textures, features)
            except RasterError as error:
                refusals.setdefault(str(error), node.name)
    incomplete = (*recording.scene.incomplete, *(f"{name}: {text}" for text, name in refusals.items()))
    return recording._replace(scene=dataclasses.replace(recording.scene, incomplete=incomplete))


def scenes_of(scene: Scene) -> list[Scene]:
    """The scenes of its passes, each after those that it samples, and then itself."""
    found: dict[Scene, None] = {}

    def visit(scene: Scene) -> None:
        for material in dict.fromkeys(node.material for node in scene.nodes):
            for value in (material.texture, *material.uniforms.values()):
                if isinstance(value, Pass) and value.scene not in found:
                    visit(value.scene)
        found[scene] = None

    visit(scene)
    return list(found)


def _is_image(value: object) -> bool:
    return isinstance(value, Texture | Pass)


@values.derived
def _stand_in(image: Texture | Pass) -> Texture:
    return Texture([[0]], image.filter, image.wrap) if isinstance(image, Pass) else image  # type: ignore[arg-type]
