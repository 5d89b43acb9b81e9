"""Checks the declarations of variables, structs and interface blocks."""

from typing import NamedTuple

from raster.compiler import tree
from raster.compiler.diagnostics import SemanticError
from raster.compiler.glsl_source import predefined, types
from raster.compiler.glsl_source.expressions import UNSIZED, ExpressionChecker
from raster.compiler.glsl_source.parser import Node, span
from raster.compiler.glsl_source.unit import Edit, Port, applied
from raster.compiler.tree import VOID, Assign, Expression, Type, Variable

_STORAGES = {"const", "in", "out", "inout", "attribute", "varying", "uniform", "buffer"}
_INTERPOLATIONS = {"flat", "noperspective", "centroid"}
_BLOCK_LAYOUTS = ("std140", "shared", "packed", "row_major", "column_major")
_IGNORED_LAYOUTS = ("location", "binding")  # Everything is matched by name.


class Qualifiers(NamedTuple):
    """storage: "const", "in", "out", "inout", "uniform", or "" for none. words: all of them, as written."""

    storage: str
    words: set[str]
    layout: dict[str, int | None]


class DeclarationChecker(ExpressionChecker):
    def qualifiers(self, node: Node | None) -> Qualifiers:
        words, layout = set(), {}
        for child in node.children if node else ():
            if isinstance(child, str):
                words.add(str(child))
                continue
            for name, value in (setting.children for setting in child.children):
                layout[name.lower()] = value and self.integer(value, f"the layout's {name}")
        for name in layout:
            if name not in (*_BLOCK_LAYOUTS, *_IGNORED_LAYOUTS):
                raise SemanticError(f"layout({name}) is not supported")
        storages, is_vertex = words & _STORAGES, self.unit.stage == "vertex"
        storage = "in" if storages == {"const", "in"} else " ".join(sorted(storages))
        if storage == "buffer" or " " in storage or (storage == "attribute" and not is_vertex):
            raise SemanticError(f"`{storage}` is not supported in a {self.unit.stage} shader")
        return Qualifiers(
            {"attribute": "in", "varying": "out" if is_vertex else "in"}.get(storage, storage), words, layout
        )

    def declaration(self, node: Node) -> list[tree.Statement]:
        """The statements that give the new variables their first values."""
        if node.data == "variables":
            return self._variables(node)
        if node.data == "block":
            self._block(node)
        elif node.data == "defaults" and self.qualifiers(node.children[0]).storage != "uniform":
            self.unit.replace(node)  # `invariant gl_Position;`
        return []

    def declared_type(self, base: Type, declarator: Node) -> Type:
        for size in declarator.children[1].children:
            base = self.array_of(base, size.children[0])
        if base == VOID:
            raise SemanticError(f"{declarator.children[0]} cannot be void")
        return base

    def _base_type(self, node: Node) -> Type:
        if node.data != "struct":
            return self.type_of(node)
        name, members = node.children
        type = self._struct(str(name or "struct"), members)
        if any(self.qualifiers(member.children[0]).storage for member in members.children):
            raise SemanticError("a struct's members cannot have storage qualifiers")
        if name:
            self.unit.declare(str(name), type)
        return type

    def _struct(self, name: str, members: Node) -> Type:
        fields: dict[str, Type] = {}
        for member in members.children:
            with self.unit.at(member):
                base = self._base_type(member.children[1])
                for declarator in member.children[2:]:
                    field, type = str(declarator.children[0]), self.declared_type(base, declarator)
                    self.unit.note_name(field)
                    if field in fields or type.length == UNSIZED or declarator.children[2]:
                        raise SemanticError(f"the member {field} needs a name of its own, a size, and no initializer")
                    fields[field] = type
        if not fields:
            raise SemanticError(f"{name} has no members")
        return types.checked_size(Type(name, fields=tuple(fields.items())))

    def _variables(self, node: Node) -> list[tree.Statement]:
        written, type_node, *declarators = node.children
        qualifiers, base = self.qualifiers(written), self._base_type(type_node)
        is_port = qualifiers.storage not in ("", "const")
        if is_port and (len(self.unit.scopes) > 1 or qualifiers.storage == "inout"):
            raise SemanticError(f"a variable cannot be declared `{qualifiers.storage}` here")
        if declarators and all(each.children[0] in predefined.VARIABLES[self.unit.stage] for each in declarators):
            self._redeclare(node, qualifiers, declarators)
            return []
        if is_port:
            self._adapt(written, qualifiers)
        statements: list[tree.Statement] = []
        for declarator in declarators:
            with self.unit.at(declarator):
                statements += self._variable(base, qualifiers, declarator)
        return statements

    def _redeclare(self, node: Node, qualifiers: Qualifiers, declarators: list[Node]) -> None:
        """As in `flat out vec4 gl_FrontColor;`."""
        self.unit.replace(node)
        for declarator in declarators:
            variable = self.unit.variable(str(declarator.children[0]), self.unit.where(node))
            for ports in self.unit.ports.values():
                ports[:] = [
                    x._replace(qualifiers=_of_paths("", qualifiers)) if x.variable is variable else x for x in ports
                ]

    def _adapt(self, written: Node, qualifiers: Qualifiers) -> None:
        """For the driver, inputs and outputs become plain global variables, and uniforms lose their locations."""
        if qualifiers.storage != "uniform":
            self.unit.replace(written)
        elif qualifiers.layout.keys() & _IGNORED_LAYOUTS:
            kept = ", ".join(name for name in qualifiers.layout if name in _BLOCK_LAYOUTS)
            self.unit.replace(written, f"layout({kept}) uniform" if kept else "uniform")

    def _variable(self, base: Type, qualifiers: Qualifiers, declarator: Node) -> list[tree.Statement]:
        unit, storage, (token, _, initializer) = self.unit, qualifiers.storage, declarator.children
        name, type, value = str(token), self.declared_type(base, declarator), None
        if initializer is not None:
            value = self.expression(initializer)
            type = type._replace(length=value.type.length or 1) if type.length == UNSIZED else type
            value = types.convert(value, type, f"the value of {name}", unit.converts)
        elif type.length == UNSIZED:
            type = types.checked_size(type._replace(length=self._implicit_length(name)))
        if types.is_opaque(type) and storage != "uniform":
            raise SemanticError(f"{name} holds a sampler, so it must be a uniform")
        is_constant = value is not None and value.value is not None
        if (storage in ("in", "out") and value) or (storage == "uniform" and value and not is_constant):
            raise SemanticError(f"{name} cannot have this initializer")
        if storage == "const" and not (is_constant or (value and unit.source.version >= 420)):
            raise SemanticError(f"the constant {name} needs a constant expression as its value")
        kind = "constant" if storage == "const" and is_constant else "local" if len(unit.scopes) > 1 else "global"
        variable = Variable(name, type, "uniform" if storage == "uniform" else kind, unit.where(declarator))
        variable.value = value.value if value and variable.kind in ("constant", "uniform") else None
        unit.declare(name, variable)
        if storage in unit.ports:
            unit.add_port(storage, Port(variable, name, _of_paths("", qualifiers), qualifiers.layout.get("location")))
        if storage in unit.ports or kind == "constant":
            return []
        unit.read_only |= {variable} if storage else set()
        if kind == "global":
            unit.globals.append(variable)
            if value is not None and _reads_globals(value):
                start, end = span(initializer)
                unit.edits.append(Edit(span(token)[1], end, f"[{type.length}]" * bool(type.length and not base.length)))
                unit.late_initializers.append(f"{name} = {applied(unit.source.text, unit.edits, start, end)};")
        return [Assign(tree.read(variable), value or types.zero(type), variable.where if value else "")]

    def _implicit_length(self, name: str) -> int:
        """An array without a size is as long as its largest constant index needs."""
        uses = [node.children for node in self.unit.syntax.find_data("index") if node.children[0].children == [name]]
        if not all(place is not None and place.data == "integer" for _, place in uses):
            raise SemanticError(f"the array {name} needs a size, unless every index into it is a plain number")
        return max((self.integer(place, "an index") for _, place in uses), default=0) + 1

    def _block(self, node: Node) -> None:
        unit, (written, token, members, instance) = self.unit, node.children
        qualifiers, name = self.qualifiers(written), str(token)
        storage, kind = qualifiers.storage, "uniform" if qualifiers.storage == "uniform" else "global"
        if name == "gl_PerVertex":
            unit.replace(node)
            return
        if storage not in ("uniform", "out" if unit.stage == "vertex" else "in") or len(unit.scopes) > 1:
            raise SemanticError(f"the block {name} cannot be declared `{storage}` here")
        unit.note_name(name)
        type, own = self._struct(name, members), dict[str, Qualifiers]()
        if types.is_opaque(type):
            raise SemanticError(f"the block {name} cannot hold a sampler")
        for member in members.children:
            of_member = self.qualifiers(member.children[0])
            own |= {str(each.children[0]): of_member for each in member.children[2:]}
            if member.children[0] is not None and kind == "global":
                unit.replace(member.children[0])
        if kind == "uniform":
            self._adapt(written, qualifiers)
        elif instance is not None:
            unit.replace(written, "struct")
            unit.replace(token, f"out_block_{name}")  # A uniform block may have the same name.
        else:
            unit.edits += Edit(span(node)[0], span(members)[0] + 1, ""), Edit(span(members)[1] - 1, span(node)[1], "")
        if instance is None:
            for field, field_type in type.fields:
                unit.declare(field, variable := Variable(field, field_type, kind, unit.where(node)))
                port_name = field if kind == "uniform" else f"{name}.{field}"
                unit.add_port(storage, Port(variable, port_name, _of_paths("", qualifiers) | _of_paths("", own[field])))
            return
        variable = Variable(str(instance.children[0]), self.declared_type(type, instance), kind, unit.where(node))
        if variable.type.length == UNSIZED or instance.children[2]:
            raise SemanticError(f"{variable.name} needs a size, and no initializer")
        unit.declare(variable.name, variable)
        paths = _of_paths("", qualifiers).union(*(_of_paths(f".{field}", each) for field, each in own.items()))
        unit.add_port(storage, Port(variable, name, paths))


def _of_paths(path: str, qualifiers: Qualifiers) -> frozenset[tuple[str, str]]:
    return frozenset((path, word) for word in qualifiers.words & _INTERPOLATIONS)


def _reads_globals(value: Expression) -> bool:
    return any(getattr(each, "kind", "global") == "global" for each in tree.referenced([value]))
