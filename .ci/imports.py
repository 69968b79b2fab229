"""Fails if imports run in a circle, between files or between folders.

Usage: imports.py CRATE_ROOT...

A name counts as imported from the file that defines it, however it is re-exported. Unit tests
and doc comments do not count.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

ModulePath = tuple[str, ...]

COMMENT_OR_TEXT = re.compile(r"""//.*|r#"(?s:.*?)"#|"(?s:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""")
INLINE_MODULE = re.compile(r"^(?:pub\S* )?mod (\w+) \{$(.*?)^\}", re.MULTILINE | re.DOTALL)
USE = re.compile(r"^( *)(pub\S* )?use ([^;]+);", re.MULTILINE)


@dataclass
class Module:
    """A source file: the names that it brings in, and the paths that its code depends on."""

    file: Path
    names: dict[str, ModulePath] = field(default_factory=dict)
    paths: list[ModulePath] = field(default_factory=list)


def leaves(tree: str) -> Iterator[tuple[ModulePath, str]]:
    """Yields each path in a `use` tree, with the name that it gets."""
    prefixes: list[ModulePath] = [()]
    for text, end in re.findall(r"([^{},]*)([{},]|$)", tree):
        written, _, alias = text.partition(" as ")
        path = prefixes[-1] + tuple(part for part in re.findall(r"\w+", written) if part != "self")
        if end == "{":
            prefixes.append(path)
        elif written.strip():
            yield path, alias.strip() or path[-1]
        if end == "}":
            prefixes.pop()


def read_modules(file: Path, name: ModulePath = ()) -> dict[ModulePath, Module]:
    """Reads `file` and every module below it."""
    code = COMMENT_OR_TEXT.sub("", file.read_text(encoding="utf-8"))
    code = INLINE_MODULE.sub(
        lambda inline: "" if inline[1] == "tests" else inline[2].replace("super::", ""), code
    )
    module = Module(file)
    for indent, exported, tree in USE.findall(code):
        for path, alias in leaves(tree.replace("*", "")):
            if not indent:
                module.names[alias] = path
            if not exported:
                module.paths.append(path)
    code = re.sub(r"pub\(in [^)]*\)", "", USE.sub("", code))
    module.paths += [tuple(path.split("::")) for path in re.findall(r"\w+(?:::\w+)+", code)]
    module.paths += [(word,) for word in set(re.findall(r"\w+", code)) & module.names.keys()]
    modules = {name: module}
    for child in re.findall(r"\bmod (\w+);", code):
        own = file.parent / f"{child}.rs"
        found = own if own.exists() else file.parent / child / "mod.rs"
        modules |= read_modules(found, (*name, child))
    return modules


def defined_in(modules: dict[ModulePath, Module], at: ModulePath, path: ModulePath) -> ModulePath:
    """Returns the module that defines `path`, as it is written in the module `at`."""
    if not path:
        return at
    first, rest = path[0], path[1:]
    if first in ("crate", "super"):
        return defined_in(modules, at[:-1] if first == "super" else (), rest)
    imported = modules[at].names.get(first)
    if (*at, first) in modules and (rest or not imported):
        return defined_in(modules, (*at, first), rest)
    if imported and imported[0] != first:
        return defined_in(modules, at, imported + rest)
    return defined_in(modules, (*at, first), ()) if (*at, first) in modules else at


def circles(root: Path) -> Iterator[str]:
    """Describes a circle in each folder that has one among its files and subfolders."""
    modules = read_modules(root)
    graphs: dict[ModulePath, dict[ModulePath, dict[ModulePath, str]]]
    graphs = defaultdict(lambda: defaultdict(dict))
    for name, module in modules.items():
        for path in module.paths:
            if (target := defined_in(modules, name, path)) == name:
                continue
            depth = next(n for n in range(len(name) + 2) if name[: n + 1] != target[: n + 1])
            reason = f"{module.file} imports {path[-1]} from {modules[target].file}"
            graphs[name[:depth]][name[: depth + 1]].setdefault(target[: depth + 1], reason)
    for graph in graphs.values():
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            yield "\n  ".join(graph[a][b] for a, b in pairwise(circle))


if __name__ == "__main__":
    found = [circle for root in sys.argv[1:] for circle in circles(Path(root))]
    for circle in found:
        print(f"An import circle:\n  {circle}", file=sys.stderr)
    sys.exit(bool(found))
