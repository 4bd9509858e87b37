"""Warnings and notes that follow from a study alone."""

from collections.abc import Iterator

from mcarzf.messages import Message, warning
from mcarzf.study.code import Code
from mcarzf.study.document import Document, Key
from mcarzf.study.plan import Plan


def advise(plan: Plan, document: Document) -> Iterator[Message]:
    for key, what in _unused_by_functions(plan):
        yield warning(document.located(key, f"has no effect: no function of {what}"))


def _unused_by_functions(plan: Plan) -> Iterator[tuple[Key, str]]:
    study = plan.study
    codes = {
        label: [c for case in plan.cases_of(label) for c in case.inputs() if isinstance(c, Code)]
        for label in study.schemes
    }
    scopes = [((), study, [code for found in codes.values() for code in found], "the study")]
    scopes += [(("schemes", label), scheme, codes[label], "this scheme") for label, scheme in study.schemes.items()]  # type: ignore[misc]
    for key, section, functions, owner in scopes:
        for name in section.options:
            if not any(code.asks_for(name) for code in functions):
                yield (*key, "options", name), f"{owner} asks for it"
        for name in section.files:
            if not functions:
                yield (*key, "files", name), f"{owner} could read it"
