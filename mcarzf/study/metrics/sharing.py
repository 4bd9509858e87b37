"""Keeping metric functions out of the task keys, where they share a file with a precoder or a power rule."""

import ast
from collections.abc import Iterator, Mapping

from mcarzf.study.program import MAIN

# With one of these, code could call a function without spelling its name.
_REFLECTION = {"globals", "locals", "vars", "eval", "exec", "modules", "__dict__", "__globals__", "getmembers"}
_REFLECTION |= {"__doc__", "getdoc", "getcomments", "getsource", "getsourcelines", "findsource", "linecache", MAIN}


def without_metrics(texts: Mapping[str, str], function: str) -> dict[str, str]:
    """The modules of a function, without the other functions in its file that take `data` and that nothing uses.

    This does not depend on the study's `metrics`, so naming another of them there changes no key either.
    """
    try:
        trees = {name: ast.parse(text) for name, text in texts.items()}
    except SyntaxError:  # it was saved under a later Python
        return dict(texts)
    used = {function, *(word for tree in trees.values() for word in _words(tree))}
    unused = [node for node in trees[MAIN].body if _takes_data(node) and getattr(node, "name", "") not in used]
    if not unused or used & _REFLECTION:
        return dict(texts)
    trees[MAIN].body = [node for node in trees[MAIN].body if node not in unused]
    return {**texts, MAIN: ast.unparse(trees[MAIN])}


def _takes_data(node: ast.stmt) -> bool:
    """Whether it defines such a function, and does nothing else when the module is loaded."""
    if not isinstance(node, ast.FunctionDef) or node.decorator_list:
        return False
    calls = any(isinstance(part, ast.Call | ast.NamedExpr) for part in ast.walk(node.args))
    return not calls and "data" in (argument.arg for argument in (*node.args.args, *node.args.kwonlyargs))


def _words(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.alias):
            yield node.name
