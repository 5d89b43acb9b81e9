"""Seeded random GLSL programs whose every value is exact, so that any two correct implementations agree bit for bit.

Floats stay small multiples of a quarter. Nothing depends on the order in which operands are evaluated.
"""

import random

SIDE = 8

# The expressions of each type. A letter in braces is a subexpression: see `TYPES`.
FORMS = {
    "int": [
        "({i} + {i})", "({i} - {i} * {i})", "(({i} & 4095) / (({i} & 7) + 1))", "(({i} & 255) % 7)", "({i} ^ {i})",
        "({i} << ({i} & 15))", "({i} >> ({u} & 15u))", "(~{i} | {i})", "min({i}, {i})", "clamp({i}, -9, 40)",
        "sign({i})", "abs({i} >> 1)", "int({f})", "int({u})", "int({b})", "({b} ? {i} : {i})", "{I}[{i} & 1]", "{I}.z",
        "table[{i} & 7]", "counts[{i} & 7]", "items[{i} & 3].id", "table.length()", "TWICE({i})", "pick({i}, {i})",
        "(-(({i} & 1023) - 500) / 7)", "{S}.id",
    ],
    "uint": [
        "({u} * {u} + {u})", "({u} / ({u} | 1u))", "({u} % ({u} | 1u))", "({u} >> ({i} & 31))", "max({u}, {u})",
        "clamp({u}, 9u, 0xF0000000u)", "uint({i})", "uint(abs({f}))", "(-{u})", "uvec2({u}, {b}).y",
    ],
    "float": [
        "SMALL({f} + {f})", "SMALL(floor({f}) * {f})", "float({i} & 15)", "float({u} >> 28)", "max({f}, {f})",
        "fract({f})", "ceil({f})", "trunc({f})", "roundEven({f})", "step({f}, {f})", "SMALL(dot(floor({V}), {V}))",
        "{V}[({i} & 255) % 3]", "{M}[{i} & 1].y", "mix({f}, {f}, {b})", "SMALL({f} - ({i} & 3))", "pick({f}, {f})",
        "items[{i} & 3].at.z", "SMALL(determinant(transpose({M}) * {M}))", "{S}.at.x",
    ],
    "bool": [
        "({i} < {i})", "({u} >= {u})", "({f} <= {f})", "({b} && {b})", "({b} || {b})", "({b} ^^ {b})", "(!{b})",
        "({V} == {V})", "({S} != {S})", "any(lessThan({I}, {I}))", "all(not(bvec2({i} & 1, {b})))", "bool({i} & 2)",
    ],
    "vec3": [
        "vec3({f}, {V}.zx)", "SMALL({V} - {f})", "SMALL({M} * {V}.xy)", "vec3(SMALL({V} * {M}), {b})", "{V}.bgr",
        "SMALL(cross(floor({V}), {V}))", "min({V}, {f})", "mix({V}, {V}, greaterThan({V}, {V}))", "vec3({I} & 7)",
    ],
    "ivec3": ["ivec3({i}, {u}, {f})", "({I} * {i} + {I})", "({I} >> 2).yzx", "ivec3({V})", "max({I}, {i})"],
    "mat2x3": [
        "mat2x3(sign({V}), sign({V}))", "outerProduct(sign({V}), sign({V}.xy))", "matrixCompMult({M}, {M})", "(-{M})",
        "mat2x3(mat3({M}))", "transpose(transpose({M}))",
    ],
    "Item": ["Item({i}, {V})", "({b} ? {S} : {S})", "items[{i} & 3]"],
}  # fmt: skip
TYPES = {"i": "int", "u": "uint", "f": "float", "b": "bool", "V": "vec3", "I": "ivec3", "M": "mat2x3", "S": "Item"}
CONSTANTS = {
    "int": ["3", "-5", "017", "0x7fffffff", "salt"], "uint": ["7u", "0xDEADBEEFu"], "float": ["1.", ".25", "-2.5e0"],
    "bool": ["true", "false"], "vec3": ["vec3(1, -2, 0.5)"], "ivec3": ["ivec3(4)"], "mat2x3": ["mat2x3(1.0)"],
    "Item": ["Item(1, vec3(2))"],
}  # fmt: skip
PRELUDE = """#version 330 core
#define SMALL(x) (mod(x, 16.0) - 8.0)
#if defined(SMALL) && __VERSION__ >= 300
#  define TWICE(x) ((x) * 2)
#else
#  error the preprocessor took the wrong branch
#endif
struct Item { int id; vec3 at; };
uniform int salt = 11;
uniform int counts[8] = int[](2, 7, 1, 8, 2, 8, 1, 9);
int table[8] = int[8](3, 1, 4, 1, 5, 9, 2, 6);
Item items[4] = Item[](Item(0, vec3(0)), Item(1, vec3(1)), Item(2, vec3(2)), Item(3, vec3(3)));
uint hash = 1u;
int pick(int a, int b) { return (a & 1) == 0 ? a : b; }
float pick(float a, float b) { if (a > b) return b; return -a; }
bool note(uint value) { hash = hash * 31u + value; return (hash & 4u) == 0u; }
"""
HASHES = {
    "int": "uint({0})", "uint": "{0}", "float": "uint(int({0} * 4.0))", "bool": "uint({0})",
    "vec3": "uint(int(dot({0}, vec3(4, 256, 16384))))", "ivec3": "uint({0}.x ^ {0}.y * 3 ^ {0}.z * 5)",
    "mat2x3": "uint(int(dot({0}[0] + 3.0 * {0}[1], vec3(1, 9, 81))))", "Item": "uint({0}.id + int({0}.at.y * 4.0))",
}  # fmt: skip
BYTES = "vec4(uvec4(hash, hash >> 8, hash >> 16, hash >> 24) & 255u) / 255.0"
PLACE = f"gl_Position = vec4((vec2(gl_VertexID % {SIDE}, gl_VertexID / {SIDE}) + 0.5) / {SIDE / 2} - 1.0, 0, 1);"


class Generator:
    def __init__(self, seed):
        self.random, self.names, self.functions = random.Random(seed), 0, []

    def name(self):
        self.names += 1
        return f"v{self.names}"

    def expression(self, type, scope, depth=3):
        if depth == 0:
            return self.random.choice([name for name in scope if scope[name] == type] * 4 + CONSTANTS[type])
        first, *rest = self.random.choice(FORMS[type]).split("{")
        return first + "".join(self.expression(TYPES[x[0]], scope, self.random.randrange(depth)) + x[2:] for x in rest)

    def block(self, scope, depth, jumps):
        """`scope` has each variable's type. One whose name begins with "n" is a counter, and is never assigned."""
        scope = dict(scope)
        lines = [self.statement(scope, depth, jumps) for _ in range(self.random.randint(1, 3))]
        if self.random.random() < 0.4:
            lines.insert(
                self.random.randrange(len(lines)), f"if (note(uint(x)) && note(uint(y))) {self.random.choice(jumps)};"
            )
        name = self.random.choice(list(scope))
        return "{\n" + "\n".join(lines) + f"\nnote({HASHES[scope[name]].format(name)});\n}}"

    def statement(self, scope, depth, jumps):
        choice, name = self.random.choice, self.name()
        target = choice([each for each in scope if each[0] != "n"])
        test, number = self.expression("bool", scope), self.expression("int", scope)
        kind = choice(["declare", "assign", "part", "call"] + ["if", "if", "loop", "loop", "switch"] * (depth > 0))
        if kind == "declare":
            type = choice(list(FORMS))
            value, scope[name] = self.expression(type, scope), type
            return f"{type} {name} = {value};"
        if kind == "assign":
            symbol = choice(["=", "+=", "^=", "*="]) if scope[target] in ("int", "uint", "ivec3") else "="
            return f"{target} {symbol} {self.expression(scope[target], scope)};"
        if kind == "part":
            vector = self.expression("vec3", scope)
            return choice([
                f"table[{number} & 7] -= y;", f"items[{number} & 3].at.zx = {vector}.xy;", "table[x++ & 7] += 2;",
                f"if ({test} && note(uint(--y))) x++;", f"y = {test} ? x++ : (x += 2, y - 1);",
            ])  # fmt: skip
        if kind == "call" and self.functions:
            return f"int {name} = {choice(self.functions)}({number}, y, x); note(uint({name}));"
        if kind == "loop":
            counter, count = f"n{name}", choice(["3", "40", f"({number} & 7)", "counts[y & 7]"])
            body = self.block(scope | {counter: "int"}, depth - 1, [*jumps, "break", "continue", "continue"])
            return choice([
                f"for (int {counter} = 0; {counter} < {count}; ++{counter}) {body}",
                f"int {counter} = {count}; while ({counter}-- > 0) {body}",
                f"int {counter} = 0; do {body} while (++{counter} < {count});",
            ])  # fmt: skip
        if kind == "switch":
            labels = self.random.sample(["case 0:", "case 1: case 4:", "case 2:", "default:"], 3)
            cases = (f"{x} {self.block(scope, depth - 1, [*jumps, 'break'])} {choice(['break;', ''])}" for x in labels)
            return f"switch ({number} & 7) {{ {' '.join(cases)} }}"
        sides = [self.block(scope, depth - 1, jumps) for _ in range(choice([1, 2]))] if depth else ["y ^= x;"]
        return f"if ({test}) {' else '.join(sides)}"

    def function(self):
        name, scope = self.name(), {"a": "int", "x": "int", "y": "int"}
        body = self.block(scope, 1, [f"return {self.expression('int', scope)}"])
        self.functions.append(name)
        return f"int {name}(int a, inout int x, out int y) {{\ny = a >> 1;\n{body}\nreturn x - y;\n}}\n"


def program(seed):
    """Two stages that draw SIDE x SIDE points, each coloured by a hash. Odd seeds compute it in the vertex stage."""
    generator, in_vertex = Generator(seed), seed % 2
    functions = generator.function() + generator.function()
    scope = {"x": "int", "y": "int", "f": "float", "p": "vec3"}
    jumps = ["return"] if in_vertex else ["return", "return", "discard"]
    blocks = "\n".join(generator.block(scope, 2, jumps) for _ in range(2))
    text = f"{PRELUDE}{functions}void run(int x, int y) {{\nfloat f = x - y; vec3 p = vec3(x, y, 1);\n{blocks}\n}}\n"
    if in_vertex:
        main = f"run(gl_VertexID % {SIDE}, gl_VertexID / {SIDE}); bytes = {BYTES}; {PLACE}"
        fragment = "#version 330 core\nflat in vec4 bytes; out vec4 color; void main() { color = bytes; }"
        return f"{text}flat out vec4 bytes;\nvoid main() {{ {main} }}", fragment
    main = f"run(int(gl_FragCoord.x), int(gl_FragCoord.y)); color = {BYTES};"
    return f"#version 330 core\nvoid main() {{ {PLACE} }}", f"{text}out vec4 color;\nvoid main() {{ {main} }}"
