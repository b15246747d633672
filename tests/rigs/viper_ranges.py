"""Runs viper code on ranges of values in place of values, which bounds every result for every input at once.

It fails if an intermediate could leave 32 bits, an index could leave its buffer, or a store could be negative
or too wide. What passes therefore computes the same on a 32-bit chip as on the 64-bit unix port.
"""

import ast
import operator
from collections import Counter
from itertools import product

LOW, HIGH = -(2**31), 2**31 - 1
_STORES = {"ptr8": 2**8 - 1, "ptr16": 2**16 - 1, "ptr32": HIGH}
_EXACT = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}


class UnsafeError(Exception):
    pass


class Span:
    """Any whole number from `low` to `high`.

    `form`, if known, gives it exactly, as weights on unknowns from -1 to 1 and a constant under None. That
    lets a running sum forget what it has subtracted again.
    """

    __slots__ = ("form", "high", "low")

    def __init__(self, low, high=None, form=None):
        self.low, self.high, self.form = low, low if high is None else high, form

    @classmethod
    def unknown(cls, centre, radius):
        return cls(centre - radius, centre + radius, {None: centre, object(): radius})

    def __or__(self, other):
        return self if other is self else Span(min(self.low, other.low), max(self.high, other.high))

    def __contains__(self, other):
        return self.low <= other.low and other.high <= self.high

    def __repr__(self):
        return f"[{self.low}, {self.high}]"


def hull(cells):
    return Span(min(cell.low for cell in cells), max(cell.high for cell in cells))


def kernels(source):
    """Name -> Kernel, for each viper function of a module."""
    module, constants = ast.parse(source), {}
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                constants[name] = eval(ast.unparse(value), dict(constants))
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    return {
        function.name: Kernel(function, constants)
        for function in functions
        if "micropython.viper" in map(ast.unparse, function.decorator_list)
    }


class Kernel:
    """Call it with a Span or an int for a number, and a list of Spans for each buffer, which it updates."""

    def __init__(self, function, constants):
        self._function = function
        self.kinds = [each.annotation.id.replace("object", "ptr8") for each in function.args.args]
        self._constants = {name: Span(value) for name, value in constants.items()}

    def __call__(self, *arguments):
        self._buffers, self._in_doubt, names = {}, 0, dict(self._constants)
        for parameter, value in zip(self._function.args.args, arguments, strict=True):
            if isinstance(value, list):
                self._buffers[parameter.arg] = value, parameter.annotation.id
            else:
                names[parameter.arg] = value if isinstance(value, Span) else Span(value)
        *body, last = self._function.body
        self._run(body, names)
        return self._value(last.value, names)

    def _run(self, statements, names):
        for node in statements:
            match node:
                case ast.AugAssign(ast.Name(name), operation, value):
                    names[name] = self._apply(operation, names[name], self._value(value, names), node)
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name(kind), [ast.Name(buffer)])):
                    self._buffers[name] = self._buffers[buffer][0], kind
                case ast.Assign([ast.Name(name)], value):
                    names[name] = self._value(value, names)
                case ast.Assign([ast.Subscript() as place], value):
                    self._store(place, self._value(value, names), names)
                case ast.If():
                    self._branch(node, names)
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), bounds), body, []):
                    spans = [self._value(bound, names) for bound in bounds]
                    self._require(
                        all(span.low == span.high for span in spans), "a loop of unknown length", node
                    )
                    for number in range(*(span.low for span in spans)):
                        names[name] = Span(number)
                        self._run(body, names)
                case ast.Expr(ast.Constant(str())):
                    pass
                case _:
                    self._require(False, "a statement that cannot be analysed", node)

    def _branch(self, node, names):
        sides = [
            (self._assume(node.test, names, truth), body)
            for truth, body in ((True, node.body), (False, node.orelse))
        ]
        sides = [(narrowed, body) for narrowed, body in sides if narrowed is not None]
        self._in_doubt += len(sides) - 1
        for narrowed, body in sides:
            self._run(body, narrowed)
        self._in_doubt -= len(sides) - 1
        first, last = sides[0][0], sides[-1][0]
        names.update({name: value | last.get(name, value) for name, value in (last | first).items()})

    def _assume(self, test, names, truth):
        """A copy of `names`, narrowed to where `test` is `truth`. None if it never is."""
        if isinstance(test, ast.BoolOp):
            first, second = test.values
            decisive = isinstance(test.op, ast.Or)
            going_on = self._assume(first, names, not decisive)
            both = going_on and self._assume(second, going_on, truth)
            if truth != decisive:
                return both
            return dict(names) if both or self._assume(first, names, decisive) else None
        left, right = self._value(test.left, names), self._value(test.comparators[0], names)
        comparison = type(test.ops[0])
        if comparison in (ast.Eq, ast.NotEq):
            if truth == (comparison is ast.Eq):
                return dict(names) if left.low <= right.high and right.low <= left.high else None
            return None if left.low == left.high == right.low == right.high else dict(names)
        strict = int((comparison in (ast.Lt, ast.Gt)) == truth)
        if (comparison in (ast.Lt, ast.LtE)) == truth:
            low, high = left.low, min(left.high, right.high - strict)
        else:
            low, high = max(left.low, right.low + strict), left.high
        if low > high:
            return None
        return names | ({test.left.id: Span(low, high)} if isinstance(test.left, ast.Name) else {})

    def _value(self, node, names):
        match node:
            case ast.Name(name):
                return names[name]
            case ast.BinOp(left, operation, right):
                return self._apply(operation, self._value(left, names), self._value(right, names), node)
            case ast.Subscript():
                cells, _, index = self._locate(node, names)
                return (
                    cells[index.low] if index.low == index.high else hull(cells[index.low : index.high + 1])
                )
            case ast.Constant(int(number)):
                return self._fitting(Span(number), node)
            case ast.IfExp(test, then, otherwise):
                self._assume(test, names, True)
                return self._value(then, names) | self._value(otherwise, names)
            # Only of constants: in some releases, viper's minus also negates the variable itself.
            case ast.UnaryOp(ast.USub(), operand) if getattr(operand, "id", None) in (None, *self._constants):
                return Span(-self._value(operand, names).low)
        return self._require(False, "an expression that cannot be analysed", node)

    def _apply(self, operation, a, b, node):
        kind = type(operation)
        if kind in (ast.LShift, ast.RShift):
            self._require(b in Span(0, 31), f"a shift by {b}", node)
        if kind in (ast.FloorDiv, ast.Mod):
            self._require(b.low > 0, f"a division by {b}", node)
        if a.low == a.high and b.low == b.high:
            result = Span(_EXACT[kind](a.low, b.low))
        elif (a.form or b.form) and (form := _linear(kind, a, b)):
            centre, radius = form[None], sum(map(abs, form.values())) - abs(form[None])
            result = Span(centre - radius, centre + radius, form)
        elif kind is ast.Mod:
            result = Span(0, b.high - 1)
        elif kind is ast.BitAnd:
            self._require(b.low >= 0, "a negative mask", node)
            result = Span(0, b.high)
        elif kind in (ast.BitOr, ast.BitXor):
            self._require(min(a.low, b.low) >= 0, "bits of a negative number", node)
            result = Span(0, 2 ** max(a.high, b.high).bit_length() - 1)
        else:
            corners = [_EXACT[kind](x, y) for x, y in product((a.low, a.high), (b.low, b.high))]
            result = Span(min(corners), max(corners))
        return self._fitting(result, node)

    def _locate(self, node, names):
        cells, kind = self._buffers[node.value.id]
        index = self._value(node.slice, names)
        if index.low < 0 or index.high >= len(cells):
            self._require(False, f"an index of {index} into {len(cells)}", node)
        return cells, kind, index

    def _store(self, node, value, names):
        cells, kind, index = self._locate(node, names)
        self._require(value in Span(0, _STORES[kind]), f"a store of {value} through a {kind}", node)
        certain = index.low == index.high and not self._in_doubt
        for at in range(index.low, index.high + 1):
            cells[at] = value if certain else value | cells[at]

    def _fitting(self, span, node):
        if span.low < LOW or span.high > HIGH:
            self._require(False, f"{span} does not fit 32 bits", node)
        return span

    def _require(self, condition, complaint, node):
        if not condition:
            raise UnsafeError(f"{self._function.name}, line {node.lineno}: {complaint}")


def _linear(kind, a, b):
    """The exact form of a sum, a difference or a multiple, or None."""
    left, right = ({None: span.low} if span.low == span.high else span.form for span in (a, b))
    if not (left and right):
        return None
    if kind in (ast.Add, ast.Sub):
        total = Counter(left)
        (total.update if kind is ast.Add else total.subtract)(right)
        return {key: weight for key, weight in total.items() if weight or key is None}
    if kind is ast.Mult and a.low == a.high:
        return {key: a.low * weight for key, weight in right.items()}
    return None
