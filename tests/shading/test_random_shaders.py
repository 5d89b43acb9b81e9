"""Seeded random shaders give Python's own results on both backends."""

import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
from shader_probes import probe

# Each keeps its operands within its domain, and its result moderate.
FLOAT_FORMS = [
    "({} + {})", "({} - {})", "({} * {})", "(-{})", "({} / (1.5 + abs({})))", "({} % 1.25)", "({} // -0.75)",
    "min({}, {})", "max({}, {})", "clamp({}, -1, 0.5)", "mix({}, {}, 0.3)", "step({}, {})", "smoothstep(-1, 2, {})",
    "floor({})", "ceil({})", "fract({})", "round({})", "trunc({})", "sign({})", "sqrt(abs({}) + 0.1)",
    "inversesqrt(abs({}) + 0.5)", "sin({})", "cos({} * 5)", "tan(clamp({}, -1, 1))", "atan({})", "atan({}, {} + 0.01)",
    "tanh({})", "exp(-abs({}))", "exp2(min({}, 2))", "log(abs({}) + 0.2)", "log2(abs({}) + 0.2)",
    "pow(abs({}) + 0.1, sin({}))", "(clamp({}, -2, 2) ** 3)", "({} if {} < {} else {})", "float(int({}))",
]  # fmt: skip


def smoothstep(low, high, x):
    t = min(max((x - low) / (high - low), 0), 1)
    return 3 * t**2 - 2 * t**3


PYTHON = vars(math) | {
    "clamp": lambda x, low, high: min(max(x, low), high),
    "mix": lambda a, b, t: a + (b - a) * t,
    "step": lambda edge, x: float(x >= edge),
    "smoothstep": smoothstep,
    "fract": lambda x: x % 1,
    "sign": lambda x: float(np.sign(x)),
    "inversesqrt": lambda x: x**-0.5,
    "atan": lambda y, x=1: math.atan2(y, x),
}


def expression(generator, forms, leaves, depth):
    if depth == 0:
        return generator.choice(leaves)
    form = generator.choice(forms)
    return form.format(*(expression(generator, forms, leaves, generator.randrange(depth)) for _ in range(4)))


def in_python(text, rows):
    code = compile(text, "<random>", "eval")
    return np.array([eval(code, dict(PYTHON), dict(zip("abc", row, strict=True))) for row in rows.tolist()])


@pytest.mark.parametrize("seed", range(4))
def test_float_expressions(seed, backend):
    generator = random.Random(seed)
    texts = [expression(generator, FLOAT_FORMS, ["a", "b", "c", "a", "b", "0.37"], 5) for _ in range(40)]
    inputs = np.random.default_rng(seed).uniform(-3, 3, (32, 3)).astype(np.float32).astype(float)
    expected = np.array([in_python(text, inputs) for text in texts])
    results = probe([f"float({text})" for text in texts], inputs, backend)
    # OpenGL promises no accuracy for these functions; llvmpipe's atan and pow are good to about 1e-4.
    tolerance = {"cpu": 2e-5, "gl": 3e-4}[backend]
    wrong = np.abs(results - expected) > tolerance * np.maximum(np.abs(expected), 1)
    assert [text for text, row in zip(texts, wrong, strict=True) if row.any()] == []


INT_FORMS = [
    "({} + {})", "({} - {})", "({} * {} % 997)", "({} // ({} | 1))", "({} % ({} | 1))", "({} & {})", "({} ^ {})",
    "({} >> ({} & 7))", "abs({})", "min({}, {})", "({} if {} <= {} else {})",
]  # fmt: skip
CONDITIONS = ["{} < {}", "{} % 3 == 0", "{} > 0 and {} > 0", "not ({} < 5 or {} >= 90)", "-50 < {} < {}"]


def block(generator, depth, counters):
    def value():
        return expression(generator, INT_FORMS, ["a", "b", "c", "7", *counters], 2)

    lines = []
    for _ in range(generator.randint(1, 3)):
        kind = generator.choice(["assign", "assign", "swap", *["if", "if", "for"] * (depth > 0)])
        if kind == "assign":
            lines.append(f"{generator.choice('abc')} = {value()} % 1999 - 999")
        elif kind == "swap":
            lines.append("{}, {} = c, a".format(*generator.sample("abc", 2)))
        elif kind == "for":
            bounds = generator.choice(["3", "1, 3", "4, 0, -2", *counters])
            body = block(generator, depth - 1, [*counters, f"i{depth}"])
            lines += [f"for i{depth} in range({bounds}):", *(f"    {line}" for line in body)]
        else:
            for word in ["if", "elif", "else"][:: generator.choice([1, 2, 3])]:
                test = "" if word == "else" else generator.choice(CONDITIONS).format(value(), value())
                leave = generator.choice(["pass", "pass", f"return {value()}", *["break", "continue"] * bool(counters)])
                lines += [
                    f"{word} {test}:",
                    *(f"    {line}" for line in [*block(generator, depth - 1, counters), leave]),
                ]
    return lines


@pytest.mark.parametrize("seed", range(4))
def test_branches_and_loops(seed, backend):
    generator = random.Random(seed)
    source = ""
    for number in range(6):
        lines = [*block(generator, 3, []), "return a + 3 * b + 5 * c"]
        source += "\n    ".join([f"def f{number}(a: int, b: int, c: int) -> int:", *lines]) + "\n"
    python = SimpleNamespace()
    exec(source, vars(python))
    inputs = np.random.default_rng(seed).integers(-100, 100, (48, 3)).tolist()
    expected = [[getattr(python, f"f{number}")(*row) for row in inputs] for number in range(6)]
    assert probe([f"f{number}(a, b, c)" for number in range(6)], inputs, backend, source).tolist() == expected


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("sin(a)", -100, 100),
        ("cos(a)", -100, 100),
        ("exp2(a)", -20, 0),
        ("log2(a) / 16", 1e-3, 1e4),
        ("pow(a, 200.0 + c)", 0.95, 1),
        ("atan(a, b)", -4, 4),
        ("asin(a)", -1, 1),
        ("acos(a)", -1, 1),
        ("radians(degrees(a))", -1, 1),
    ],
)
def test_the_cpus_polynomials_are_good_to_a_few_millionths(text, low, high):
    inputs = np.column_stack([np.linspace(low, high, 128), np.linspace(high, 3 * low, 128), np.zeros(128)])
    inputs = inputs.astype(np.float32).astype(float)
    assert probe([text], inputs, "cpu")[0] == pytest.approx(in_python(text, inputs), abs=2.5e-6)
