"""Runs piglit's `.shader_test` files: each holds shaders, draw commands and the colours that they must give.

    python tests/shader_runner.py BACKEND FILE...

prints each test that is not right, and the totals. A test is "right", "refused" with a RasterError, or "wrong". One
that needs more than GLSL 3.30's vertex and fragment stages, or a command that this runner lacks, is "skipped".
"""

import collections
import gzip
import re
import sys
from pathlib import Path

import numpy as np

import raster
from raster import Camera, Material, Mesh, Node, Scene, Shader, State, Texture

SIDE = 250
PASSTHROUGH = "attribute vec4 piglit_vertex; void main() { gl_Position = piglit_vertex; }"
STANDARD = {"position": "positions", "gl_Vertex": "positions", "normal": "normals", "uv": "uvs", "color": "colors"}
KNOWN_REQUIREMENT = re.compile(r"GL(SL)?( ES| CORE| COMPAT)? >=|SIZE|rlimit|GL_MAX_")


class Skipped(Exception):
    pass


def sections_of(path):
    data = Path(path).read_bytes()
    text = (gzip.decompress(data) if str(path).endswith(".gz") else data).decode(errors="replace")
    _, *parts = re.split(r"^\[([a-z ]+)\].*\n", text, flags=re.MULTILINE)
    if len(set(parts[::2])) < len(parts[::2]):
        raise Skipped("several shaders for one stage")
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    for name in sections:
        if not re.fullmatch(r"require|test|vertex (shader( passthrough)?|data)|fragment shader", name):
            raise Skipped(name)
    return sections


def lines_of(text):
    return [line for raw in text.splitlines() if (line := raw.partition("#")[0].strip().rstrip(";"))]


def number(word, kind):
    if "0x" in word.lower():
        return np.uint32(int(word, 16) % 2**32).view({"f": np.float32, "i": np.int32, "u": np.uint32}[kind]).item()
    if word.lstrip("+-").lower() in ("inf", "nan"):
        return float(word)
    return numbers_in(word)[0] if kind == "f" else int(numbers_in(word)[0])


def numbers_in(text):
    return [float(word) for word in re.findall(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text)]


class Runner:
    def __init__(self, path, backend):
        self.sections, self.backend, self.size = sections_of(path), backend, (SIDE, SIDE)
        version = ""
        for line in lines_of(self.sections.get("require", "")):
            if not KNOWN_REQUIREMENT.match(line):
                raise Skipped("an extension")
            if found := re.match(r"GLSL( ES)? >= (\d)\.(\d+)", line):
                version = found[2] + found[3].ljust(2, "0") + " es" * (found[1] is not None and found[2] == "3")
                if version > "330" or version == "310 es":
                    raise Skipped("a later version")
            self.size = tuple(map(int, line.split()[1:])) if line.startswith("SIZE") else self.size
        vertex = PASSTHROUGH if "vertex shader passthrough" in self.sections else self.sections.get("vertex shader")
        texts = [vertex, self.sections.get("fragment shader")]
        self.text = "".join(filter(None, texts))
        self.shader = Shader.from_glsl(*(x and (x if "#version" in x else f"#version {version}\n{x}") for x in texts))
        self.uniforms, self.textures, self.nodes, self.picture, self.unit = {}, {}, [], None, 0
        self.clear_color, self.background, self.tolerance = (0, 0, 0, 0), (0, 0, 0, 0), [0.01] * 4
        self.projection, self.constants, self.probes = np.eye(4), {}, 0

    def run(self):
        """What is wrong, or None."""
        commands = [self.parsed(line) for line in lines_of(self.sections.get("test", ""))]
        if not any(method == self.probe for method, _ in commands):
            raise Skipped("no probe")
        return next(filter(None, (method(line) for method, line in commands)), None)

    def parsed(self, line):
        for pattern, method in {
            r"uniform ": self.uniform,
            r"draw (rect|arrays) (?!patch|instanced|GL_\w+_ADJ)": self.draw,
            r"(relative )?probe (all |rect )?rgba?\b": self.probe,
            r"texture (rgbw \d+ \( *\d+, *\d+ *\)$|checkerboard|miptree)|texparameter 2D (min|mag) ": self.texture,
            r"clear$|clear color|ortho|tolerance|color |link success": self.setting,
        }.items():
            if re.match(pattern, line):
                return method, line
        raise Skipped(" ".join(line.split()[:2]))

    def skip(self, reason):
        raise Skipped(reason)

    def setting(self, line):
        values = numbers_in(line)
        if line == "clear":
            self.nodes, self.background, self.picture = [], self.clear_color, None
        elif line.startswith("clear"):
            self.clear_color = tuple(np.clip(values, 0, 1))
        elif line.startswith("ortho"):
            left, right, bottom, top = values or (0, self.size[0], 0, self.size[1])
            self.projection = np.diag([2 / (right - left), 2 / (top - bottom), -1, 1])
            self.projection[:2, 3] = -(right + left) / (right - left), -(top + bottom) / (top - bottom)
        elif line.startswith("tolerance"):
            self.tolerance = (values * 4)[:4]
        elif line.startswith("color"):
            self.constants["colors"] = values

    def uniform(self, line):
        _, type, name, *words = line.split()
        values = [number(word, type[0] if type[0] in "iu" else "f") for word in words]
        if shape := re.fullmatch(r"mat(\d)(?:x(\d))?", type):
            columns, rows = int(shape[1]), int(shape[2] or shape[1])
            self.uniforms[name] = np.reshape(values[: columns * rows], (columns, rows)).T
        else:
            self.uniforms[name] = [*values, 0, 0, 0][: int(type[-1])] if "vec" in type else values[0]

    def texture(self, line):
        words, values = line.split(), numbers_in(line.replace("2D", ""))
        if words[0] == "texparameter":
            self.textures[self.unit]["filter" if words[2] == "min" else "mag_filter"] = words[3]
            return
        self.unit, colors = int(values[0]), np.array([(1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1), (1, 1, 1, 1)])
        texture = self.textures[self.unit] = {"filter": "nearest", "mag_filter": "nearest", "wrap": "clamp"}
        if words[1] == "miptree":
            image, *levels = (np.full((8 >> n, 8 >> n, 4), 255 * colors[n], np.uint8) for n in range(4))
            texture |= {"image": image, "mipmaps": levels, "filter": "nearest_mipmap_nearest"}
            return
        width, height = map(int, values[1:3] if words[1] == "rgbw" else values[2:4])
        right, upper = np.arange(width) >= width // 2, (np.arange(height) >= height // 2)[:, None]
        image = colors[right + 2 * upper] if words[1] == "rgbw" else np.reshape(values[4:], (2, 4))[1 * (right ^ upper)]
        texture["image"] = np.rint(255 * image[::-1]).astype(np.uint8)

    def draw(self, line):
        words, values = line.split(), numbers_in(line)
        if words[1] == "arrays":
            mode, (first, count) = words[2][3:].lower(), map(int, values)
            buffers = {name: column[first : first + count] for name, column in self.vertex_data().items()}
        else:
            corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
            positions = values[:2] + corners * values[2:4]
            positions = positions * 2 / self.size - 1 if "ortho" in words else positions
            mode, buffers = "triangle_strip", {"position": positions, "piglit_vertex": positions}
            if "tex" in words:
                buffers["uv"] = buffers["piglit_texcoord"] = values[4:6] + corners * values[6:8]
            # Attribute 0 is the position, whatever its name.
            for name in re.findall(r"^\s*(?:attribute|in) vec4 (\w+);", self.shader.vertex_source or "", re.M)[:1]:
                buffers.setdefault(name, positions)
        if mode not in raster.scene.mesh.MODES:
            raise Skipped(mode)
        count = len(next(iter(buffers.values())))
        own = {"positions": np.zeros((count, 3))} | {k: np.tile(v, (count, 1)) for k, v in self.constants.items()}
        own |= {STANDARD[name]: buffers.pop(name) for name in list(buffers) if name in STANDARD}
        uniforms = dict(self.uniforms)
        for name, size in re.findall(r"uniform\s+(?:\w+p )?sampler\w+\s+(\w+)(?:\[(\d+)\])?", self.text):
            uniforms = {f"{name}[{i}]" if size else name: 0 for i in range(int(size or 1))} | uniforms
        samplers = "|".join(re.findall(r"sampler\w+\s+(\w+)", self.text)) or "-"
        for name in [name for name in uniforms if re.search(rf"\b({samplers})(\[\d+\])?$", name)]:
            if (unit := uniforms.pop(name)) in self.textures:
                uniforms[name] = Texture(**self.textures[unit])
        material = Material(shader=self.shader, uniforms=uniforms)
        self.nodes.append(
            Node(Mesh(mode=mode, attributes=buffers, **own), material, State(depth_test="off", blend="off"))
        )
        self.picture = None

    def vertex_data(self):
        header, *rows = (
            line.split() for line in lines_of(self.sections.get("vertex data") or self.skip("no vertex data"))
        )
        buffers, start = {}, 0
        for name, type, shape, *column in (entry.split("/") for entry in header):
            width = int(shape[-1]) if shape[-1].isdigit() else 1
            kind = "u" if type[0] == "u" else "i" if type in ("int", "short", "byte") else "f"
            name += f"[{column[0]}]" if column else ""
            buffers[name] = np.array([[number(word, kind) for word in row[start : start + width]] for row in rows])
            start += width
        return buffers

    def probe(self, line):
        if self.picture is None:
            camera = Camera(np.eye(4), self.projection)
            scene = Scene(self.nodes, camera, self.size, background=self.background)
            self.picture = raster.render(scene, self.backend).color[::-1] / 255
        values, channels = numbers_in(line), 4 if "rgba" in line else 3
        count = 0 if " all " in line else 4 if " rect " in line else 2
        box, expected = np.array(values[:count] or [0, 0, *self.size]), values[count:][:channels]
        if line.startswith("relative"):
            box = box * np.tile(self.size, 2)[:count]
        x, y, width, height = [*box.astype(int), 1, 1][:4]
        found = self.picture[min(y, self.size[1] - 1) :, min(x, self.size[0] - 1) :][:height, :width, : len(expected)]
        wrong = (np.abs(found - expected) > np.add(self.tolerance[: len(expected)], 1e-9)).any(axis=2)
        return f"{line}: found {found[wrong][0].round(3).tolist()}" if wrong.any() else None


def outcome_of(path, backend):
    """The outcome, and its reason."""
    try:
        problem = Runner(path, backend).run()
    except Skipped as reason:
        return "skipped", str(reason)
    except raster.RasterError as error:
        return "refused", str(error)
    return ("wrong", problem) if problem else ("right", "")


if __name__ == "__main__":
    totals = collections.Counter()
    for path in sys.argv[2:]:
        outcome, reason = outcome_of(path, sys.argv[1])
        totals[outcome] += 1
        if outcome != "right":
            print(outcome, Path(path).name, reason, flush=True)
    print(dict(totals))
