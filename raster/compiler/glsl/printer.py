"""From the typed tree to GLSL 3.30 that keeps the user's functions, names, branches and loops."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from raster.compiler import tree
from raster.compiler.glsl import syntax
from raster.compiler.glsl.syntax import NameTable, declaration, type_name
from raster.compiler.tree import Block, Expression, Function, Type, Variable
from raster.compiler.vector.graph import FLOAT, INT

# GLSL's operators, from the lowest precedence to the highest.
_LEVELS = ("?", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* /", "unary", "atom")
_PRECEDENCE = {symbol: strength for strength, level in enumerate(_LEVELS) for symbol in level.split()}
_GLSL_NAMES = {"and": "&&", "or": "||", "@": "*", "round": "roundEven", "%": "mod"}
_PREFIXES = {"negative": "-", "not": "!", "~": "~"}

# These functions replace GLSL's operators where those are undefined or round differently from Python's.
_EMULATED = {
    "floor_divide": """int floor_divide(int a, int b) {
    if (b == 0) return 0;
    int quotient = int(uint(abs(a)) / uint(abs(b)));
    if ((a < 0) == (b < 0)) return quotient;
    return -quotient * b == a ? -quotient : -quotient - 1;
}""",
    "floor_modulo": "int floor_modulo(int a, int b) {\n    return b == 0 ? 0 : a - b * floor_divide(a, b);\n}",
    "to_int": "int to_int(float x) {\n    return isnan(x) ? 0 : int(clamp(x, -2147483648.0, 2147483520.0));\n}",
}

# A driver may take a derivative in the fragment's own row or column of its quad. These always use the first one.
_DERIVATIVES = {
    "dFdx": """T quad_dFdx(T x) {
    T here = dFdx(x), first = here - dFdy(here);
    return (int(gl_FragCoord.y) & 1) == 0 ? here : first;
}""",
    "dFdy": """T quad_dFdy(T x) {
    T here = dFdy(x), first = here - dFdx(here);
    return (int(gl_FragCoord.x) & 1) == 0 ? here : first;
}""",
    "fwidth": "T quad_fwidth(T x) {\n    return abs(quad_dFdx(x)) + abs(quad_dFdy(x));\n}",
}


class TranslationUnit:
    """The definitions of one stage, each after those that it needs.

    uniforms: the GLSL expression for each uniform and sampler. varyings: the member for each varying's name.
    open_loops: where the loops are that may never end.
    """

    def __init__(
        self, names: NameTable, uniforms: Mapping[Variable, str], varyings: Mapping[str, str], open_loops: Sequence[str]
    ) -> None:
        self.names, self.uniforms, self.varyings, self.open_loops = names, uniforms, varyings, open_loops
        self.constants: dict[Variable, str] = {}
        self.functions: dict[Hashable, str] = {"out_goes_on": syntax.LOOP_GUARD} if open_loops else {}

    def function(self, function: Function) -> str:
        """Define a function, and return its name."""
        name = self.names.of(function, function.name)
        if function not in self.functions:
            self.functions[function] = _Writer(self).function(name, function)
        return name

    def guarded(self, condition: str, where: str) -> str:
        """A loop's condition, which turns false after too many iterations if the loop may never end."""
        if where not in self.open_loops:
            return condition
        return f"out_goes_on({condition}, {self.open_loops.index(where)})"

    def constant(self, variable: Variable) -> str:
        name = self.names.of((variable.where, variable.name), variable.name)
        value = syntax.constant(variable.type, variable.value or ())
        self.constants[variable] = f"const {declaration(variable.type, name)} = {value};"
        return name

    def emulated(self, name: str, rows: int) -> str:
        """Define one of the `_EMULATED` functions for scalars and for vectors of `rows`."""
        if name == "floor_modulo":
            self.emulated("floor_divide", 1)
        self.functions[name] = _EMULATED[name]
        if rows > 1:
            inputs = {"x": Type(FLOAT, rows)} if name == "to_int" else dict.fromkeys("ab", Type(INT, rows))
            calls = (f"{name}({', '.join(f'{x}.{axis}' for x in inputs)})" for axis in "xyzw"[:rows])
            head = f"ivec{rows} {name}({', '.join(f'{type} {x}' for x, type in inputs.items())})"
            self.functions[name, rows] = f"{head} {{\n    return ivec{rows}({', '.join(calls)});\n}}"
        return name

    def derivative(self, name: str, type: Type) -> str:
        for needed in _DERIVATIVES if name == "fwidth" else [name]:
            self.functions[needed, type] = _DERIVATIVES[needed].replace("T ", f"{type} ")
        return f"quad_{name}"

    def power(self, type: Type, exponent: int) -> str:
        steps = "".join(f"    y = y * y{' * x' if bit == '1' else ''};\n" for bit in f"{exponent:b}"[1:])
        name = f"power{exponent}"
        self.functions[name, type] = f"{type} {name}({type} x) {{\n    {type} y = x;\n{steps}    return y;\n}}"
        return name


class _Writer:
    """Writes one function."""

    def __init__(self, unit: TranslationUnit) -> None:
        self._unit, self._names = unit, NameTable(unit.names)
        self._counter_ranges: dict[Variable, range] = {}

    def function(self, name: str, function: Function) -> str:
        parameters = ", ".join(self._declaration(parameter) for parameter in function.parameters)
        lines = list(self._block(function.body, set(function.parameters)))
        returns = any(isinstance(statement, tree.Return) for statement in tree.statements(function.body))
        if function.result != tree.VOID and not returns:
            lines.append("    return vec4(0.0);")  # Every path discards, but GLSL still requires a return.
        return "\n".join([f"{type_name(function.result)} {name}({parameters}) {{", *lines, "}"])

    def _declaration(self, variable: Variable) -> str:
        return declaration(variable.type, self._names.of(variable, variable.name))

    def _block(self, block: Block, declared: set[Variable]) -> Iterator[str]:
        """Indented lines. A variable is declared in the innermost block that holds all of its uses."""
        declared, uses = set(declared), [tree.referenced_in([statement]) for statement in block]
        last_use = {name: place for place, used in enumerate(uses) for name in used}
        for place, statement in enumerate(block):
            new = [x for x in uses[place] if isinstance(x, Variable) and x.kind == "local" and x not in declared]
            if isinstance(statement, tree.Assign) and new:
                declared.update(new)
                yield f"    {self._declaration(new[0])} = {self._text(statement.value)};"
                continue
            for variable in new:
                if last_use[variable] > place:
                    declared.add(variable)
                    yield f"    {self._declaration(variable)};"
            yield from (f"    {line}" for line in self._statement(statement, declared))

    def _statement(self, statement: tree.Statement, declared: set[Variable]) -> Iterator[str]:
        match statement:
            case tree.Assign(target, Expression("builtin", _, (left, right), "+" | "-" | "*" | "/" as symbol)) if (
                left.form == target.form == "variable" and left.detail is target.detail
            ):
                yield f"{self._text(target)} {symbol}= {self._text(right)};"
            case tree.Assign(target, value):
                yield f"{self._text(target)} = {self._text(value)};"
            case tree.If():
                yield from self._if(statement, declared, "if")
            case tree.For():
                yield from self._for(statement, declared)
            case tree.Loop(condition, body):
                yield f"while ({self._unit.guarded(self._text(condition), statement.where)}) {{"
                yield from self._block(body, declared)
                yield "}"
            case tree.Return(result, varyings):
                for name, value in varyings.items():
                    yield f"varyings.{self._unit.varyings[name]} = {self._text(value)};"
                yield "return;" if result is None else f"return {self._text(result)};"
            case tree.Jump(kind):
                yield f"{kind};"
            case tree.Evaluate(call):
                yield f"{self._text(call)};"

    def _if(self, statement: tree.If, declared: set[Variable], opening: str) -> Iterator[str]:
        yield f"{opening} ({self._text(statement.condition)}) {{"
        yield from self._block(statement.then, declared)
        if len(statement.otherwise) == 1 and isinstance(statement.otherwise[0], tree.If):
            yield from self._if(statement.otherwise[0], declared, "} else if")
            return
        if statement.otherwise:
            yield "} else {"
            yield from self._block(statement.otherwise, declared)
        yield "}"

    def _for(self, loop: tree.For, declared: set[Variable]) -> Iterator[str]:
        start, stop = self._text(loop.start), self._text(loop.stop, "+")
        counter = self._names.of(loop.counter, loop.counter.name)
        if loop.stop.value is None:  # As in Python, the bound is computed once.
            end = self._names.of((loop.counter, "end"), f"{counter}_end")
            start, stop = f"{start}, {end} = {stop}", end
        elif loop.start.value is not None:
            self._counter_ranges[loop.counter] = range(loop.start.value[0].detail, loop.stop.value[0].detail, loop.step)
        advance = f"{counter}++" if loop.step == 1 else f"{counter} += {loop.step}"
        condition = self._unit.guarded(f"{counter} {'<' if loop.step > 0 else '>'} {stop}", loop.where)
        yield f"for (int {counter} = {start}; {condition}; {advance}) {{"
        yield from self._block(loop.body, declared)
        yield "}"
        self._names.release(loop.counter)

    def _text(self, expression: Expression, within: str = "?", strictly: bool = False) -> str:
        """The expression as an operand of `within`, in parentheses if it needs them."""
        text, outermost = self._expression(expression)
        return f"({text})" if _PRECEDENCE[outermost] < _PRECEDENCE[within] + strictly else text

    def _call(self, name: str, arguments: tuple[Expression, ...]) -> tuple[str, str]:
        return f"{name}({', '.join(map(self._text, arguments))})", "atom"

    def _expression(self, expression: Expression) -> tuple[str, str]:
        """The text, and its outermost operator."""
        form, type, arguments, detail, value = expression
        match form:
            case "literal":
                text = syntax.constant(type, value or ())
                return text, "unary" if text.startswith("-") else "atom"
            case "variable" if detail.kind == "constant":
                return self._unit.constant(detail), "atom"
            case "variable":
                return self._unit.uniforms.get(detail) or self._names.of(detail, detail.name), "atom"
            case "call":
                return self._call(self._unit.function(detail), arguments)
            case "construct" if type.scalar == INT and arguments[0].type.scalar == FLOAT:
                return self._call(self._unit.emulated("to_int", type.rows), arguments)
            case "construct":
                return self._call(type_name(type), arguments)
            case "swizzle":
                return f"{self._text(arguments[0], 'atom')}.{detail}", "atom"
            case "index":
                whole, index = arguments
                return f"{self._text(whole, 'atom')}[{self._index(index, whole.type.count)}]", "atom"
            case "conditional":
                return "{} ? {} : {}".format(*(self._text(argument, "||") for argument in arguments)), "?"
        return self._builtin(detail, type, arguments)

    def _index(self, index: Expression, count: int) -> str:
        counts = self._counter_ranges.get(index.detail) if index.form == "variable" else None
        if index.value is not None or (counts and 0 <= counts[0] < count and 0 <= counts[-1] < count):
            return self._text(index)
        return f"clamp({self._text(index)}, 0, {count - 1})"

    def _builtin(self, name: str, type: Type, arguments: tuple[Expression, ...]) -> tuple[str, str]:
        if name in _PREFIXES:
            return _PREFIXES[name] + self._text(arguments[0], "atom"), "unary"
        if name in ("//", "%") and type.scalar == INT:
            function = "floor_divide" if name == "//" else "floor_modulo"
            return self._call(self._unit.emulated(function, type.rows), arguments)
        if name == "//":
            return f"floor({self._builtin('/', type, arguments)[0]})", "atom"
        if name == "**":
            base, exponent = arguments
            return self._call(self._unit.power(type, int((exponent.value or ())[0].detail)), (base,))
        if name in _DERIVATIVES:
            return self._call(self._unit.derivative(name, type), arguments)
        if name == "textureSize":
            return f"textureSize({self._text(arguments[0])}, 0)", "atom"
        symbol = _GLSL_NAMES.get(name, name)
        if symbol not in _PRECEDENCE:
            return self._call(symbol, arguments)
        left, right = arguments
        if symbol in ("<<", ">>") and not (right.value and all(0 <= bits.detail < 32 for bits in right.value)):
            return f"{self._text(left, symbol)} {symbol} ({self._text(right, '&')} & 31)", symbol
        return f"{self._text(left, symbol)} {symbol} {self._text(right, symbol, strictly=True)}", symbol
