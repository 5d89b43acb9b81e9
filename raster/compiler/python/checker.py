"""Checks one stage of a shader: its function, and each helper, constant and uniform as it is first named."""

import ast
from collections.abc import Mapping

from raster import limits
from raster.compiler import rules, tree
from raster.compiler.prune import prune
from raster.compiler.python import names
from raster.compiler.python.expressions import Scope
from raster.compiler.python.names import Facts
from raster.compiler.python.source import Source, choices
from raster.compiler.python.statements import Body
from raster.compiler.rules import Mismatch
from raster.compiler.tree import NOTHING, SAMPLER, VEC4, Expression, Function, Type, Variable
from raster.errors import RasterError, shown

_INTERPOLATIONS = {"Flat": "flat", "Screen": "screen"}
_NODES_PER_OPERATION = 3  # an operator and its two operands


class Checker:
    """stage: "vertex" or "fragment".
    constants: new values for the constants of the user's file. Those of the library are among the facts.
    uniforms: by name. The two stages share them.
    """

    def __init__(self, stage: str, facts: Facts, constants: Mapping[str, float], uniforms: dict[str, Variable]) -> None:
        self.stage, self.uniforms = stage, uniforms
        self._work = 0
        self._work_of: dict[Function, int] = {}
        self._facts, self._constants = facts, constants
        # None marks a definition that is being checked, so that one which needs itself is noticed.
        self._variables: dict[tuple[Source, str], Variable | None] = {}
        self._helpers: dict[tuple[Source, str], Function | None] = {}

    def spend(self, work: int) -> None:
        """Count the size of the stage as a driver sees it, with each call written out."""
        self._work += work
        if self._work > _NODES_PER_OPERATION * limits.SHADER_OPERATIONS:
            limit = f"{limits.SHADER_OPERATIONS:,}"
            raise Mismatch(f"with its functions inlined, the shader takes more than the limit of {limit} operations")

    def entry(self, file: Source, name: str) -> tuple[Function, dict[str, Type]]:
        """The stage's function, and the types of the varyings that it returns."""
        functions = {known: node for known, node in file.definitions.items() if isinstance(node, ast.FunctionDef)}
        if name not in functions:
            hint = choices(name, functions)
            raise RasterError(f"{file.filename}: there is no {self.stage} function {shown(name)}{hint}")
        node = functions[name]
        if self.stage == "fragment" and node.returns and self.plain_type(file, node.returns) != VEC4:
            raise file.error(node, "a fragment shader returns a vec4: red, green, blue and alpha")
        parameters = [self._input(file, argument, default) for argument, default in _parameters(file, node)]
        body = Body(self, file, self.stage, VEC4)
        block = body.check(node, parameters)
        inputs = [parameter for parameter in parameters if parameter.kind == "parameter"]
        return Function(name, inputs, VEC4, block, file.where(node.lineno)), body.varyings or {}

    def helper(self, file: Source, name: str) -> Function:
        node = file.definitions[name]
        if not isinstance(node, ast.FunctionDef):
            raise Mismatch(f"{name} is not a function")
        if (file, name) not in self._helpers:
            self._helpers[file, name], before = None, self._work
            self._helpers[file, name] = checked = self._helper(file, node)
            self._work_of[checked] = self._work - before
            return checked
        function = self._helpers[file, name]
        if function is None:
            raise Mismatch(f"{name} calls itself, and a shader cannot recurse")
        self.spend(self._work_of[function])
        return function

    def _helper(self, file: Source, node: ast.FunctionDef) -> Function:
        parameters = []
        for argument, default in _parameters(file, node):
            if default is not None:
                raise file.error(argument, "the parameters of a helper function cannot have defaults")
            assert argument.annotation is not None
            type = self.plain_type(file, argument.annotation)
            if type == NOTHING:
                raise file.error(argument, "a parameter cannot be None")
            parameters.append(Variable(argument.arg, type, "parameter", file.where(argument.lineno)))
        body = Body(self, file, "helper", self.plain_type(file, node.returns) if node.returns else None)
        block = body.check(node, parameters)
        function = Function(node.name, parameters, body.result or NOTHING, block, file.where(node.lineno))
        prune(function)
        return function

    def plain_type(self, file: Source, node: ast.expr) -> Type:
        type, qualifier = names.annotation(file, node)
        if qualifier:
            raise file.error(node, f"{qualifier}[...] is for the inputs of a vertex or fragment function: write {type}")
        if type.length < 0:
            raise file.error(node, "only a uniform can be a tuple of any length: write each item's type")
        return type

    def variable(self, file: Source, name: str) -> Variable:
        """A constant or a uniform at the top of a file."""
        if (file, name) not in self._variables:
            self._variables[file, name] = None
            self._variables[file, name] = self._variable(file, name)
        variable = self._variables[file, name]
        if variable is None:
            raise Mismatch(f"{name} is defined by means of itself")
        return variable

    def _variable(self, file: Source, name: str) -> Variable:
        node = file.definitions[name]
        assert not isinstance(node, ast.FunctionDef)
        type = None
        if isinstance(node, ast.AnnAssign):
            type, qualifier = names.annotation(file, node.annotation)
            if qualifier == "Uniform" or type == SAMPLER:
                return self._uniform(file, node, name, type, node.value)
            type = self.plain_type(file, node.annotation)
        if node.value is None:
            raise file.error(node, f"{name} needs a value, or the type Uniform[{type}]")
        value = self._known(file, node.value, type, name)
        given = self._facts.get("constant", name) if file is names.library() else self._constants.get(name)
        if given is not None:
            try:
                value = rules.convert(rules.literal(given), value.type, f"the value given for {name}")
            except Mismatch as mismatch:
                raise file.error(node, str(mismatch)) from None
        return Variable(name, value.type, "constant", file.where(node.lineno), value.value)

    def _known(self, file: Source, node: ast.expr, type: Type | None, name: str) -> Expression:
        scope = Scope(self, file)
        value = scope.expression(node) if type is None else scope.typed(node, type, f"the value of {name}")
        if value.value is None:
            raise file.error(node, f"the value of {name} must be made of numbers, constants and built-in functions")
        return value

    def _input(self, file: Source, argument: ast.arg, default: ast.expr | None) -> Variable:
        assert argument.annotation is not None
        type, qualifier = names.annotation(file, argument.annotation)
        if qualifier == "Uniform" or type == SAMPLER:
            return self._uniform(file, argument, argument.arg, type, default)
        if default is not None or argument.arg in names.SUPPLIED:
            raise file.error(argument, f"{argument.arg} looks like a uniform: give it the type Uniform[{type}]")
        if qualifier and self.stage == "vertex":
            raise file.error(argument, f"{qualifier}[...] belongs on the fragment function's parameter")
        variable = Variable(argument.arg, type, "parameter", file.where(argument.lineno))
        variable.interpolation = _INTERPOLATIONS.get(qualifier or "")
        return variable

    def _uniform(
        self, file: Source, node: ast.arg | ast.stmt, name: str, type: Type, default: ast.expr | None
    ) -> Variable:
        if type == NOTHING or (name.startswith("_") and file is not names.library()):
            raise file.error(node, "a uniform needs a type, and a name that does not begin with an underscore")
        if names.SUPPLIED.get(name, type) != type:
            raise file.error(node, f"the renderer supplies {name} as {names.SUPPLIED[name]}, not as {type}")
        if type.length < 0:
            own_length = default and self._known(file, default, None, name).type.length
            type = type._replace(length=self._facts.get("length", name) or own_length or 0)
            if not type.length:
                raise file.error(node, f"the uniform {name} needs a list of values in the material's uniforms")
            default = default if own_length == type.length else None
        value = None if default is None else self._known(file, default, type, name).value
        variable = self.uniforms.setdefault(name, Variable(name, type, "uniform", file.where(node.lineno), value))
        if variable.type != type:
            raise file.error(node, f"the uniform {name} is {type} here, but {variable.type} at {variable.where}")
        if value and variable.value and _numbers(value) != _numbers(variable.value):
            raise file.error(node, f"the uniform {name} has another default at {variable.where}")
        variable.value = variable.value or value
        return variable


def _numbers(value: tree.Numbers) -> list[object]:
    return [number.detail for number in value]


def _parameters(file: Source, node: ast.FunctionDef) -> list[tuple[ast.arg, ast.expr | None]]:
    """Each parameter with its default."""
    positional = node.args.posonlyargs + node.args.args
    defaults = [*[None] * (len(positional) - len(node.args.defaults)), *node.args.defaults, *node.args.kw_defaults]
    arguments = positional + node.args.kwonlyargs
    seen = set()
    for argument in arguments:
        if argument.annotation is None:
            raise file.error(argument, f"the parameter {argument.arg} needs a type, as in `{argument.arg}: vec3`")
        if argument.arg in seen:
            raise file.error(argument, f"there are two parameters called {argument.arg}")
        seen.add(argument.arg)
    return list(zip(arguments, defaults, strict=True))
