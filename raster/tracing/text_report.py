"""A pixel's history as text for a terminal: first the outcome, then each fragment's way through the pipeline."""

from collections.abc import Iterator, Sequence

from raster.errors import printable
from raster.scene.texture import FILTERS
from raster.tracing import layout
from raster.tracing.layout import columns, depth_text, indented, matrix_lines, number_text, shortened, vector_text
from raster.tracing.records import Fragment, Lookup, PixelHistory, Sample, Stored

OUTCOMES = {
    "passed": "passed",
    "culled": "culled",
    "failed_scissor": "outside the scissor",
    "discarded": "discarded by its shader",
    "failed_stencil": "failed the stencil test",
    "failed_depth": "failed the depth test",
}
_SHADING_NOTES = {
    "gouraud": "The lights were worked out at the corners, and these are the interpolated values.",
    "flat": "The lights were worked out once, at the provoking vertex.",
    "pbr": "This is linear light. Sheen, a clear coat, exposure, tone mapping and sRGB encoding come after it.",
}
_SIGNS = {"less": "<", "equal": "==", "lequal": "<=", "greater": ">", "notequal": "!=", "gequal": ">="}
_BOLD, _DIM, _RED, _GREEN, _CYAN = "1", "2", "31", "32", "1;36"
_CORNERS = "ABC"
_WIDTH = 100
SCREEN = 30  # lines in a summary, at most
_MOST_FRAGMENTS, _MOST_INPUTS = 5, 5  # lines of each in a summary


def text_report(explanation: PixelHistory, *, colored: bool = False) -> str:
    """With `colored`, the text has ANSI styles, and a swatch before each colour."""
    return "\n".join(line.rstrip() for line in _Writer(explanation, colored).lines())


def summary(explanation: PixelHistory, *, colored: bool = False) -> str:
    """The start of `text_report`."""
    return "\n".join(line.rstrip() for line in _Writer(explanation, colored).summary())


class _Writer:
    def __init__(self, explanation: PixelHistory, colored: bool) -> None:
        self.pixel, self.colored = explanation, colored
        self.is_multisampled = len(explanation.samples) > 1
        self.numbered = [(f"Fragment {n}", fragment) for n, fragment in enumerate(explanation.fragments, 1)]
        self.numbered += [(f"Culled {n}", fragment) for n, fragment in enumerate(explanation.culled, 1)]

    def lines(self) -> Iterator[str]:
        pixel = self.pixel
        yield from self.summary()
        if not self.numbered:
            return
        if len(table := self._fragment_table()) > 1 + _MOST_FRAGMENTS:
            yield from (*self._heading("All fragments"), *indented(table))
        yield from self._heading("Camera")
        yield from indented(matrix_lines({"view matrix": pixel.view, "projection matrix": pixel.projection}))
        for title, fragment in self.numbered:
            yield from self._heading(f"{title}: {_who(fragment)}")
            for step in (self._vertices, self._clipping, self._coverage, self._weights, self._shading, self._merging):
                name, *lines = step(fragment)
                yield from ("", f"  {self._styled(name, _CYAN)}", *indented(lines, 4))
        yield from self._heading("Result")
        if self.is_multisampled:
            yield from indented(f"sample {n}  {self._stored(sample)}" for n, sample in enumerate(pixel.samples))
            yield self._note("  The pixel's colour is the average of the four. Its depth and ids are sample 0's.")
        yield f"  {self._result()}"

    def summary(self) -> list[str]:
        """The outcome, and the shading of the fragment that is seen."""
        lines = list(self._overview())
        if not self.numbered:
            return lines
        title, fragment = self.numbered[self._by_importance()[0]]
        corners = [vector_text(v.window[:2]) if v.window else "clipped away" for v in fragment.vertices]
        inputs = [
            ["corners", ", ".join(corners)],
            ["weights", vector_text(fragment.barycentric[: len(corners)])],
            *([printable(name), vector_text(numbers)] for name, numbers in fragment.varyings.items()),
        ]
        lookups = [
            f"{printable(each.name)} at {vector_text(each.uv)}{_level(each)} = {vector_text(each.color)}"
            for each in fragment.textures
            if not each.name.startswith(("_", "albedo_table"))
        ]
        table = columns(inputs)
        steps = [*table[:2], *shortened(table[2:], _MOST_INPUTS, "varyings"), *shortened(lookups, 3, "look-ups")]
        lines += ["", self._styled(f"{title}: {_who(fragment)}", _BOLD), *indented(steps)]
        if fragment.lights:
            shading, what = layout.light_table(fragment.lights), "lights"
        else:
            shading, what = layout.variable_table([v for v in fragment.variables if v.vertex is None]), "assignments"
        ending = [_returned(fragment)]
        if fragment.passed and (blend := fragment.state.blend):
            ending.append(f"It is blended: {_equation(blend['src'], blend['dst'], blend['equation'])}.")
        return [*lines, *indented([*shortened(shading, SCREEN - len(lines) - len(ending), what), *ending])]

    def _overview(self) -> Iterator[str]:
        pixel, (width, height) = self.pixel, self.pixel.size
        yield self._styled(f"Pixel ({pixel.x}, {pixel.y}) of {width}x{height}", _BOLD)
        yield f"  {self._result()}"
        centre = f"({pixel.x + 0.5}, {height - pixel.y - 0.5})"
        yield self._note(f"  In window coordinates, where y points up, its centre is {centre}.")
        yield ""
        if not self.numbered:
            yield "  No primitive covers it, so it keeps the colour and the depth that it was cleared to."
            return
        cleared, *rows = self._fragment_table()
        shown = [rows[place] for place in sorted(self._by_importance()[:_MOST_FRAGMENTS])]
        rest = [f"and {len(rows) - len(shown):,} more"] if len(rows) > len(shown) else []
        yield from indented([cleared, *shown, *rest])

    def _by_importance(self) -> list[int]:
        """Places in `numbered`: by the samples that each was the last to colour, then those that passed, last first."""
        last = {
            sample.index: place
            for place, fragment in enumerate(self.pixel.fragments)
            for sample in fragment.samples
            if sample.outcome == "passed" and any(fragment.state.color_mask)
        }

        def importance(place: int) -> tuple[int, ...]:
            fragment = self.numbered[place][1]
            return [*last.values()].count(place), fragment.passed, place < len(self.pixel.fragments), place

        return sorted(range(len(self.numbered)), key=importance, reverse=True)

    def _fragment_table(self) -> list[str]:
        pixel = self.pixel
        table = [["Cleared", "", f"depth {depth_text(pixel.cleared.depth)}", self._color(pixel.cleared.color)]]
        for title, fragment in self.numbered:
            table.append([title, _who(fragment), f"depth {depth_text(fragment.depth)}", self._verdict(fragment)])
        return columns(table)

    def _result(self) -> str:
        pixel = self.pixel
        return f"colour {self._color(pixel.color)}, depth {depth_text(pixel.depth)}, {_ids(pixel.samples[0])}"

    def _verdict(self, fragment: Fragment) -> str:
        outcomes = [sample.outcome for sample in fragment.samples]
        words = [
            OUTCOMES[outcome] + (f" at {outcomes.count(outcome)} of 4 samples" if self.is_multisampled else "")
            for outcome in dict.fromkeys(outcomes)
        ]
        verdict = self._styled(", ".join(words), _GREEN if fragment.passed else _RED)
        left = [sample.after.color for sample in fragment.samples if sample.outcome == "passed"]
        return f"{self._color(left[0])} {verdict}" if left else verdict

    def _vertices(self, fragment: Fragment) -> Iterator[str]:
        yield "Vertices"
        yield from matrix_lines({"model matrix": fragment.model, "viewport matrix": fragment.viewport})
        yield ""
        steps = {
            "object": "as the mesh holds it",
            "world": "model x object",
            "view": "view x world",
            "clip": "from the vertex shader" if fragment.moved_by_shader else "projection x view",
            "ndc": "normalised: clip / w",
            "window": "viewport x ndc, snapped to 1/256",
        }
        for letter, vertex in zip(_CORNERS, fragment.vertices, strict=False):
            yield f"{f'{letter}: vertex {vertex.index}':<20}" + "".join(f"{axis:>12}" for axis in "xyzw")
            for space, how in steps.items():
                numbers = getattr(vertex, space)
                cells = "none before clipping" if numbers is None else "".join(f"{number_text(n):>12}" for n in numbers)
                cells = f"{cells:>36}"
                yield f"  {space:<18}{cells:<48}  {self._note(how) if letter == 'A' else ''}"

    def _clipping(self, fragment: Fragment) -> Iterator[str]:
        yield "Clipping and culling"
        outside = [(letter, v.outside) for letter, v in zip(_CORNERS, fragment.vertices, strict=False) if v.outside]
        for letter, planes in outside:
            *others, last = planes
            yield f"{letter} lies outside the " + (
                f"{', '.join(others)} and {last} planes." if others else f"{last} plane."
            )
        if fragment.clipping:
            yield f"Clipping leaves {len(fragment.clipping.clip)} corners:"
            pairs = zip(fragment.clipping.clip, fragment.clipping.window, strict=True)
            yield from columns(
                [[f"  clip {vector_text(clip)}", f"window {vector_text(window)}"] for clip, window in pairs]
            )
        elif outside:
            yield "Nothing is cut: the rasterizer just stays within the viewport."
        else:
            yield "It lies wholly inside the view volume, -w <= x, y, z <= w."
        if len(fragment.vertices) == 3:
            is_culled = fragment.samples[0].outcome == "culled"
            outcome = "drops it. The rest is what it would have been" if is_culled else "keeps it"
            side = "front" if fragment.front_facing else "back"
            yield f'It shows its {side}, and cull = "{fragment.state.cull}" {outcome}.'

    def _coverage(self, fragment: Fragment) -> Iterator[str]:
        yield "Coverage"
        if not fragment.samples[0].edges:
            yield "The pixel's centre lies within the point's square."
            return
        is_whole = fragment.kind == "triangle" and not fragment.clipping
        if fragment.kind == "triangle" and not is_whole:
            yield self._note("What is left is drawn as a fan of triangles. These edges are the covering one's.")
        elif not is_whole:
            yield self._note(f"It is drawn as {'two triangles' if self.is_multisampled else 'a strip with two edges'}.")
        yield self._note("An edge function is positive inside: twice the area of edge and sample, in square subpixels.")
        for sample in fragment.samples:
            yield f"sample {sample.index} at {vector_text(sample.position)}"
            table = []
            for name, edge in zip(("BC", "CA", "AB") if is_whole else "123", sample.edges, strict=False):
                rule = f"a {edge.side} edge, which {'keeps' if edge.owns_ties else 'gives up'} ties"
                rule = self._note(f"inside; {rule}") if edge.value else self._styled(f"a tie! It is {rule}", _BOLD)
                table.append([f"  edge {name}", f"{edge.value:>15,}", rule])
            yield from columns(table)

    def _weights(self, fragment: Fragment) -> Iterator[str]:
        yield "Interpolation, at the pixel's centre"
        count = len(fragment.vertices)
        yield " " * 20 + "".join(f"{letter:>12}" for letter in _CORNERS[:count])
        for name, weights, how in (
            ("screen weights", fragment.screen_barycentric, "shares of the primitive on the screen"),
            ("perspective-correct", fragment.barycentric, "each divided by its w, then scaled to a sum of 1"),
        ):
            yield f"{name:<20}{''.join(f'{weight:12.6f}' for weight in weights[:count])}  {self._note(how)}"
        if min(fragment.screen_barycentric) < 0:
            is_behind = any(vertex.ndc is None for vertex in fragment.vertices)
            why = "a corner is behind the eye" if is_behind else "the centre is outside, though a sample is inside"
            yield self._note(f"A weight is negative because {why}.")
        for title, named in (("the mesh's attributes", fragment.attributes), ("the varyings", fragment.varyings)):
            if named:
                yield f"{title}:"
                yield from (f"  {printable(name):<17} {vector_text(numbers)}" for name, numbers in named.items())

    def _shading(self, fragment: Fragment) -> Iterator[str]:
        yield "Shading"
        for lookup in fragment.textures:
            yield from self._lookup(lookup)
        for light in fragment.lights:
            if light.factors:
                yield f"light {layout.light_name(light)}:"
                yield from columns([[f"  {name}", vector_text(value)] for name, value in light.factors.items()])
        if fragment.lights:
            yield from layout.light_table(fragment.lights)
            if note := _SHADING_NOTES.get(fragment.shader):
                yield self._note(note)
        for corner in (*range(len(fragment.vertices)), None):
            if own := [variable for variable in fragment.variables if variable.vertex == corner]:
                yield "the fragment stage:" if corner is None else f"the vertex stage, for {_CORNERS[corner]}:"
                yield from indented(layout.variable_table(own))
        yield _returned(fragment)

    def _lookup(self, lookup: Lookup) -> Iterator[str]:
        (width, height), place = lookup.size, f"uv {vector_text(lookup.uv)}{_level(lookup)}"
        yield f"{printable(lookup.name)} ({width}x{height}, {lookup.filter}) at {place}:"
        table = []
        for texel in lookup.texels:
            value = (
                depth_text(texel.value[0])
                if len(texel.value) == 1
                else vector_text(texel.value)
                if isinstance(texel.value[0], float)
                else self._color(texel.value)
            )
            table.append([f"  level {texel.level}", f"texel ({texel.x}, {texel.y})", f"{texel.weight:.4f} x {value}"])
        yield from columns(table)
        yield f"  = {vector_text(lookup.color)}"

    def _merging(self, fragment: Fragment) -> Iterator[str]:
        yield "Tests and blending"
        for sample in fragment.samples:
            lines = self._tests(fragment, sample)
            yield from (f"sample {sample.index}", *indented(lines)) if self.is_multisampled else lines

    def _tests(self, fragment: Fragment, sample: Sample) -> Iterator[str]:
        state, before, after = fragment.state, sample.before, sample.after
        if sample.outcome in ("culled", "failed_scissor", "discarded"):
            yield f"It is {OUTCOMES[sample.outcome]}, so it never gets to them and changes nothing."
            return
        if stencil := state.stencil:
            mask = "" if stencil["read_mask"] == 255 else f" & {stencil['read_mask']}"
            question = _question(f"reference {stencil['ref']}{mask}", stencil["test"], f"stored {before.stencil}{mask}")
            operation = {"passed": "on_pass", "failed_depth": "on_depth_fail"}.get(sample.outcome, "on_fail")
            change = f'{operation} = "{stencil[operation]}" leaves {after.stencil}'
            yield f"stencil  {question} {self._answer(sample.stencil_passed)}; {change}"
        if state.depth_test == "off":
            yield "depth    the test is off, and no depth is written"
        elif sample.depth_passed is not None:
            question = _question(
                f"its {depth_text(sample.depth)}", state.depth_test, f"stored {depth_text(before.depth)}"
            )
            written = "; its depth is written" if state.depth_write else "; depth_write is off"
            yield f"depth    {question} {self._answer(sample.depth_passed)}{written if sample.depth_passed else ''}"
        if sample.outcome != "passed":
            yield f"colour   stays {self._color(after.color)}"
            return
        yield from self._blending(fragment)
        yield f"colour   {self._color(before.color)} becomes {self._color(after.color)}"

    def _blending(self, fragment: Fragment) -> Iterator[str]:
        blend, mask = fragment.state.blend, fragment.state.color_mask
        if blend:
            yield f"blend    rgb   = {_equation(blend['src'], blend['dst'], blend['equation'])}"
            yield f"         alpha = {_equation(blend['src_alpha'], blend['dst_alpha'], blend['equation_alpha'])}"
            if any("constant" in str(factor) for factor in blend.values()):
                yield f"         constant = {blend['constant']}"
        else:
            yield "blend    off: the shader's colour, times 255, replaces the stored one"
        if self.pixel.srgb:
            yield "sRGB     the shader and blending work in linear light, and the stored bytes are encoded"
        if not all(mask):
            channels = ", ".join(name for name, is_on in zip("RGBA", mask, strict=True) if is_on)
            yield f"mask     lets {channels or 'no channel'} through"

    def _answer(self, passed: bool | None) -> str:
        return self._styled("passes", _GREEN) if passed else self._styled("fails", _RED)

    def _stored(self, sample: Stored) -> str:
        return f"{self._color(sample.color)}, depth {depth_text(sample.depth)}, {_ids(sample)}"

    def _heading(self, title: str) -> list[str]:
        return ["", self._styled(f"-- {title} ".ljust(_WIDTH, "-"), _BOLD)]

    def _color(self, color: Sequence[float]) -> str:
        swatch = self._styled("  ", f"48;2;{color[0]};{color[1]};{color[2]}") + " " if self.colored else ""
        return f"{swatch}({', '.join(map(str, color))})"

    def _note(self, text: str) -> str:
        return self._styled(text, _DIM)

    def _styled(self, text: str, style: str) -> str:
        return f"\x1b[{style}m{text}\x1b[0m" if self.colored else text


def _who(fragment: Fragment) -> str:
    name = f' "{printable(fragment.name)}"' if fragment.name else ""
    what = f"{fragment.kind} {fragment.primitive}"
    if fragment.part is not None:
        letters = (_CORNERS * 2)[fragment.part :][: 2 if fragment.kind == "edge" else 1]
        what = f"{fragment.kind} {letters} of triangle {fragment.primitive}"
    return f"object {fragment.object}{name}, {what}"


def _returned(fragment: Fragment) -> str:
    is_discarded = fragment.samples[0].outcome == "discarded"
    result = "discards the fragment" if is_discarded else f"returns {vector_text(fragment.color)}"
    return f"The shader {printable(fragment.shader)} {result}."


def _level(lookup: Lookup) -> str:
    return f", mip level {lookup.level:.3f}" if FILTERS[lookup.filter][1] else ""


def _ids(sample: Stored) -> str:
    return "nothing drawn" if sample.object < 0 else f"object {sample.object}, primitive {sample.primitive}"


def _question(new: str, function: object, stored: str) -> str:
    return f"{new} {_SIGNS[str(function)]} {stored}?" if function in _SIGNS else f'the test is "{function}": it'


def _equation(src: object, dst: object, equation: object) -> str:
    new, old = f"fragment x {src}", f"stored x {dst}"
    sums = {"add": f"{new} + {old}", "subtract": f"{new} - {old}", "reverse_subtract": f"{old} - {new}"}
    return sums.get(str(equation), f"{equation}(fragment, stored)")
