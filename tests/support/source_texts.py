"""Reads from the source which alert kinds it can raise, and which reasons it can give for incomplete books.

An expression that cannot be traced to its text is an error, so that nothing is added unseen.
"""

import ast
import re
from functools import cache
from importlib import import_module
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VALUE = "[A-Z]+"
"""What the manual writes for a value in a reason, such as N or DAY."""

_KIND_ARGUMENT = {"alert": 0, "raise_alert": 0, "_alert": 1, "AlertRaised": 1, "AlertRow": 2}
_REASON_ARGUMENT = {"call_incomplete": 0, "call_unclear": 1}


class Source:
    def __init__(self, path):
        self.name = path.relative_to(ROOT).as_posix()
        self.tree = ast.parse(path.read_text())
        self.functions = [node for node in ast.walk(self.tree) if isinstance(node, ast.FunctionDef)]

    def constant(self, name):
        module = "ordertrail." + self.name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        return getattr(import_module(module), name, None)

    def arguments(self, places, keyword):
        """Of the calls to these functions, the argument at each one's place."""
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Call) and (name := _called(node)) in places:
                named = [each.value for each in node.keywords if each.arg == keyword]
                yield named[0] if named else node.args[places[name]]

    def patterns(self, node):
        """A regular expression for each text that `node` can be. One that cannot be traced stays a node."""
        match node:
            case ast.Constant(value=str(text)):
                return [re.escape(text)]
            case ast.JoinedStr(values=parts):
                return ["".join(each) for each in product(*map(self._part, parts))]
            case ast.IfExp(body=first, orelse=second):
                return self._all([first, second])
            case ast.BoolOp(values=parts) | ast.List(elts=parts) | ast.Dict(keys=parts):
                return self._all(parts)
            case ast.Starred(value=inner) | ast.Call(func=ast.Attribute(value=inner, attr="items")):
                return self.patterns(inner)
            case ast.ListComp(elt=ast.Name(), generators=[loop]):
                return self.patterns(loop.iter)
            case ast.Call(func=ast.Name(id="noun"), args=[_, ast.Constant(value=word)]):
                return [word + "s?"]
            case ast.Call(func=ast.Attribute(value=ast.Name(id="self"), attr=method), args=[]):
                return self._all(self.results(method)) or [node]
            case ast.Name(id=name) if name.isupper() and isinstance(self.constant(name), str):
                return [re.escape(self.constant(name))]
            case ast.Name():
                return self._all(self._assigned(node)) or [node]
        return [node]

    def results(self, function):
        bodies = (node for each in self.functions if each.name == function for node in ast.walk(each))
        return [node.value for node in bodies if isinstance(node, ast.Return | ast.Yield | ast.YieldFrom)]

    def _all(self, nodes):
        return [pattern for node in nodes for pattern in self.patterns(node)]

    def _part(self, part):
        if isinstance(part, ast.Constant):
            return self.patterns(part)
        found = self.patterns(part.value)
        if not all(isinstance(each, str) for each in found):
            return [VALUE]
        # Choices of wording make one reason, and the texts that a variable takes make one each.
        is_choice = isinstance(part.value, ast.IfExp) or "" in found
        return [f"(?:{'|'.join(found)})"] if is_choice else found

    def _assigned(self, name):
        around = (each for each in self.functions if each.lineno <= name.lineno <= each.end_lineno)
        for node in (node for function in around for node in ast.walk(function)):
            match node:
                case (
                    ast.Assign(targets=[ast.Name(id=name.id)], value=value)
                    | ast.For(target=ast.Tuple(elts=[ast.Name(id=name.id), *_]), iter=ast.Call() as value)
                ):
                    yield value


@cache
def sources():
    paths = (path for top in ("events", "recovery", "service") for path in (ROOT / top).rglob("*.py"))
    return {source.name: source for source in map(Source, sorted(paths))}


def alert_kinds():
    risk = sources()["events/state/risk.py"]
    steps = [*risk.constant("_RISING"), *risk.constant("_FALLING")]
    measures = {node.value for node in risk.arguments({"Measure": 0}, "name")} - {"buy", "sell"}
    ctci = "events/protocols/ctci/applications/"
    nasdaqs, market = sources()[ctci + "risk.py"], sources()[ctci + "market.py"]
    tables = (node for node in ast.walk(market.tree) if isinstance(node, ast.Dict))
    entries = (entry for table in tables for entry in zip(table.keys, table.values, strict=True))
    loops = (node.iter for node in ast.walk(risk.tree) if isinstance(node, ast.For))
    computed = {
        (risk.name, "kind"): [
            row.elts[0].value for rows in loops if isinstance(rows, ast.Tuple) for row in rows.elts
        ],
        (risk.name, "kind if is_side else f'{measure.name}_{kind}'"): [
            *steps,
            *(f"{measure}_{step}" for measure in measures for step in steps),
        ],
        (nasdaqs.name, "kind"): nasdaqs.constant("_THRESHOLDS").values(),
        (nasdaqs.name, "_HELD_TRADES[fields['type']]"): nasdaqs.constant("_HELD_TRADES").values(),
        (market.name, "fields['type']"): [
            key.value for key, handler in entries if ast.unparse(handler) == "_warned"
        ],
    }
    passed_on = {
        "events/fold/day.py": ("kind", "record.kind", "AlertRow"),
        "events/protocols/common/session.py": ("kind", "AlertRow"),
        "service/run/primary.py": ("kind",),
    }
    kinds = set()
    for source in sources().values():
        for node in source.arguments(_KIND_ARGUMENT, "kind"):
            kinds.update(computed.get((source.name, ast.unparse(node))) or _traced(source, node, passed_on))
    return kinds


def incomplete_reasons():
    """As regular expressions."""
    # CTCI's numbering returns its reasons as `unclear`, and has no other sentences.
    numbering = "events/protocols/ctci/numbering/"
    passed_on = {
        "events/protocols/common/session.py": ("state.incomplete_reasons", "incomplete_because"),
        "events/protocols/ctci/station.py": ("reason",),
        "events/protocols/ctci/receiving.py": ("unclear", "verdict.unclear"),
    }
    reasons = set()
    for source in sources().values():
        nodes = [*source.arguments(_REASON_ARGUMENT, "reason"), *source.results("incomplete_because")]
        if source.name.startswith(numbering):
            nodes += _sentences(source.tree)
        for node in nodes:
            reasons.update(_traced(source, node, passed_on))
    return reasons


def _traced(source, node, passed_on):
    """`passed_on` has, by file, the names and calls that only hand on a text which is found elsewhere."""
    for each in source.patterns(node):
        if isinstance(each, str):
            yield each
        else:
            name = _called(each) if isinstance(each, ast.Call) else ast.unparse(each)
            assert name in passed_on.get(source.name, ()), f"{source.name}:{each.lineno}: cannot trace {name}"


def _sentences(node):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.JoinedStr) or (
            isinstance(child, ast.Constant) and isinstance(child.value, str)
        ):
            if not isinstance(node, ast.Expr) and ast.unparse(child).count(" ") >= 3:
                yield child
        else:
            yield from _sentences(child)


def _called(call):
    return getattr(call.func, "attr", None) or getattr(call.func, "id", None)
