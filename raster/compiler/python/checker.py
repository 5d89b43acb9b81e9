"""The front end's entry: checks both stages, and each helper, constant and uniform when it is first used."""

import ast
from collections.abc import Mapping

from raster import limits
from raster.compiler import interface, type_rules
from raster.compiler.dead_code import eliminate_dead_code
from raster.compiler.diagnostics import SemanticError, valid_names
from raster.compiler.interface import Specialization, Stages
from raster.compiler.python.expressions import ExpressionChecker
from raster.compiler.python.source import Source
from raster.compiler.python.statements import FunctionChecker
from raster.compiler.tree import SAMPLERS, VEC4, VOID, Expression, Function, Type, Variable
from raster.errors import RasterError, shown

_INTERPOLATIONS = {"Flat": "flat", "Screen": "screen"}
_NODES_PER_OPERATION = 3  # an operator and its two operands


def check(
    file: Source,
    vertex_name: str | None,
    fragment_name: str,
    constants: Mapping[str, float],
    builtin_uniforms: Mapping[str, Type],
    specialization: Specialization,
) -> Stages:
    """The typed trees of a shader. `constants` overrides the file's own.

    The library must define `_vertex`, the default vertex shader, and `_alpha_cutoff`, the alpha test's reference.
    """
    uniforms: dict[str, Variable] = {}
    vertex_checker = StageChecker("vertex", specialization, constants, builtin_uniforms, uniforms)
    fragment_checker = StageChecker("fragment", specialization, constants, builtin_uniforms, uniforms)
    variables = [fragment_checker.variable(file, name) for name in file.definitions if not file.has_function(name)]
    declared = [variable.name for variable in variables if variable.kind == "constant"]
    for name in constants:
        if name not in declared:
            raise RasterError(f"{file.filename}: the shader has no constant {shown(name)}{valid_names(name, declared)}")
    fragment, _ = fragment_checker.entry(file, fragment_name)
    is_default = vertex_name is None and (not file.has_function("vertex") or fragment_name == "vertex")
    vertex_entry = (file.library, "_vertex") if is_default else (file, vertex_name or "vertex")
    vertex, outputs = vertex_checker.entry(*vertex_entry)
    if specialization.get("alpha_test"):
        interface.add_alpha_test(fragment, fragment_checker.variable(file.library, "_alpha_cutoff"))
    return Stages(vertex, fragment, interface.match(vertex, outputs, fragment, specialization, is_default), uniforms)


class StageChecker:
    """The global scope of the "vertex" or the "fragment" stage. The two share `uniforms`, and add to it."""

    def __init__(
        self,
        stage: str,
        specialization: Specialization,
        constants: Mapping[str, float],
        builtin_uniforms: Mapping[str, Type],
        uniforms: dict[str, Variable],
    ) -> None:
        self.stage, self.builtin_uniforms, self.uniforms = stage, builtin_uniforms, uniforms
        self._specialization, self._constants = specialization, constants
        self._size = 0
        self._size_of: dict[Function, int] = {}
        # None marks a definition that is being checked, so that a circular one is detected.
        self._variables: dict[tuple[Source, str], Variable | None] = {}
        self._helpers: dict[tuple[Source, str], Function | None] = {}

    def count_operations(self, count: int) -> None:
        """Count the size of the stage as a driver sees it, with every call inlined."""
        self._size += count
        if self._size > _NODES_PER_OPERATION * limits.SHADER_OPERATIONS:
            limit = f"{limits.SHADER_OPERATIONS:,}"
            raise SemanticError(f"with its functions inlined, the shader exceeds the limit of {limit} operations")

    def entry(self, file: Source, name: str) -> tuple[Function, dict[str, Type]]:
        """The stage's function, and the types of the varyings that it returns."""
        functions = {known: node for known, node in file.definitions.items() if isinstance(node, ast.FunctionDef)}
        if name not in functions:
            hint = valid_names(name, functions)
            raise RasterError(f"{file.filename}: there is no {self.stage} function {shown(name)}{hint}")
        node = functions[name]
        if self.stage == "fragment" and node.returns and file.unqualified_type(node.returns) != VEC4:
            raise file.error(node, "a fragment shader returns a vec4: red, green, blue and alpha")
        parameters = [self._input(file, argument, default) for argument, default in _parameters(file, node)]
        body = FunctionChecker(self, file, self.stage, VEC4)
        block = body.check(node, parameters)
        inputs = [parameter for parameter in parameters if parameter.kind == "parameter"]
        return Function(name, inputs, VEC4, block, file.where(node.lineno)), body.varyings or {}

    def helper(self, file: Source, name: str) -> Function:
        node = file.definitions[name]
        if not isinstance(node, ast.FunctionDef):
            raise SemanticError(f"{name} is not a function")
        if (file, name) not in self._helpers:
            self._helpers[file, name], before = None, self._size
            self._helpers[file, name] = checked = self._helper(file, node)
            self._size_of[checked] = self._size - before
            return checked
        function = self._helpers[file, name]
        if function is None:
            raise SemanticError(f"{name} calls itself, and a shader cannot recurse")
        self.count_operations(self._size_of[function])
        return function

    def _helper(self, file: Source, node: ast.FunctionDef) -> Function:
        parameters = []
        for argument, default in _parameters(file, node):
            if default is not None:
                raise file.error(argument, "the parameters of a helper function cannot have defaults")
            assert argument.annotation is not None
            type = file.unqualified_type(argument.annotation)
            if type == VOID:
                raise file.error(argument, "a parameter cannot be None")
            parameters.append(Variable(argument.arg, type, "parameter", file.where(argument.lineno)))
        body = FunctionChecker(self, file, "helper", file.unqualified_type(node.returns) if node.returns else None)
        block = body.check(node, parameters)
        function = Function(node.name, parameters, body.result or VOID, block, file.where(node.lineno))
        eliminate_dead_code(function)
        return function

    def variable(self, file: Source, name: str) -> Variable:
        """A constant or a uniform at the top of a file."""
        if (file, name) not in self._variables:
            self._variables[file, name] = None
            self._variables[file, name] = self._variable(file, name)
        variable = self._variables[file, name]
        if variable is None:
            raise SemanticError(f"{name} is defined in terms of itself")
        return variable

    def _variable(self, file: Source, name: str) -> Variable:
        node = file.definitions[name]
        assert not isinstance(node, ast.FunctionDef)
        type = None
        if isinstance(node, ast.AnnAssign):
            type, qualifier = file.annotation(node.annotation)
            if qualifier == "Uniform" or type in SAMPLERS:
                return self._uniform(file, node, name, type, node.value)
            type = file.unqualified_type(node.annotation)
        if node.value is None:
            raise file.error(node, f"{name} needs a value, or the type Uniform[{type}]")
        value = self._constant_expression(file, node.value, type, name)
        given = self._specialization.get("constant", name) if file is file.library else self._constants.get(name)
        if given is not None:
            try:
                value = type_rules.convert(type_rules.literal(given), value.type, f"the value given for {name}")
            except SemanticError as error:
                raise file.error(node, str(error)) from None
        return Variable(name, value.type, "constant", file.where(node.lineno), value.value)

    def _constant_expression(self, file: Source, node: ast.expr, type: Type | None, name: str) -> Expression:
        scope = ExpressionChecker(self, file)
        value = scope.expression(node) if type is None else scope.typed(node, type, f"the value of {name}")
        if value.value is None:
            raise file.error(node, f"the value of {name} must be made of numbers, constants and built-in functions")
        return value

    def _input(self, file: Source, argument: ast.arg, default: ast.expr | None) -> Variable:
        assert argument.annotation is not None
        type, qualifier = file.annotation(argument.annotation)
        if qualifier == "Uniform" or type in SAMPLERS:
            return self._uniform(file, argument, argument.arg, type, default)
        if default is not None or argument.arg in self.builtin_uniforms:
            raise file.error(argument, f"{argument.arg} looks like a uniform: give it the type Uniform[{type}]")
        if qualifier and self.stage == "vertex":
            raise file.error(argument, f"{qualifier}[...] belongs on the fragment function's parameter")
        variable = Variable(argument.arg, type, "parameter", file.where(argument.lineno))
        variable.interpolation = _INTERPOLATIONS.get(qualifier or "")
        return variable

    def _uniform(
        self, file: Source, node: ast.arg | ast.stmt, name: str, type: Type, default: ast.expr | None
    ) -> Variable:
        if type == VOID or (name.startswith("_") and file is not file.library):
            raise file.error(node, "a uniform needs a type, and a name that does not begin with an underscore")
        if (builtin_type := self.builtin_uniforms.get(name, type)) != type:
            raise file.error(node, f"the built-in uniform {name} is {builtin_type}, not {type}")
        if type.length < 0:
            default_length = default and self._constant_expression(file, default, None, name).type.length
            type = type._replace(length=self._specialization.get("length", name) or default_length or 0)
            if not type.length:
                raise file.error(node, f"the uniform {name} needs a list of values in the material's uniforms")
            default = default if default_length == type.length else None
        value = None if default is None else self._constant_expression(file, default, type, name).value
        variable = self.uniforms.setdefault(name, Variable(name, type, "uniform", file.where(node.lineno), value))
        if variable.type != type:
            raise file.error(node, f"the uniform {name} is {type} here, but {variable.type} at {variable.where}")
        if value and variable.value and [x.detail for x in value] != [x.detail for x in variable.value]:
            raise file.error(node, f"the uniform {name} has another default at {variable.where}")
        variable.value = variable.value or value
        return variable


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
