"""What programs can rely on: exported names with their arguments, the commands' flags, and the routes.

To record a release, put its `edge` and `host` on PYTHONPATH: python surface.py > surface-COMMIT.json
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil

# What the docs name outside of an `__init__`.
DOCUMENTED = {
    "stresswave.stream": ["Gap", "SampleBlock", "StreamInfo"],
    "stresswave_host.transformers": ["Conditioner", "FeatureExtractor", "load_windows"],
}


def exports():
    found = dict(DOCUMENTED)
    for root in ("stresswave", "stresswave_host"):
        inside = pkgutil.walk_packages(importlib.import_module(root).__path__, f"{root}.")
        for name in [root, *(each.name for each in inside if each.ispkg)]:
            if names := getattr(importlib.import_module(name), "__all__", None):
                found[name] = list(names)
    return found


def parameters(function):
    """Each as `name`, with `*` in front if it is keyword-only and `=` behind if it may be left out."""
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def names(exported):
    """Dotted name -> its parameters, or None if it is a plain value."""
    found = {}
    for module, listed in exported.items():
        for name in listed:
            value = getattr(importlib.import_module(module), name)
            found[f"{module}:{name}"] = parameters(value) if inspect.isfunction(value) else None
            if not inspect.isclass(value):
                continue
            for member in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
                if not member.name.startswith("_"):
                    found[f"{module}:{name}.{member.name}"] = None
            for base in reversed(value.__mro__):
                own = vars(base) if base.__module__.startswith("stresswave") else {}
                for member in own:
                    if member in ("__init__", "__call__", "__enter__", "__iter__") or not member.startswith(
                        "_"
                    ):
                        each = getattr(value, member)
                        is_code = inspect.isfunction(each) or inspect.ismethod(each)
                        found[f"{module}:{name}.{member}"] = parameters(each) if is_code else None
    return found


def _flags(parser):
    for action in parser._actions:
        for name in action.option_strings or ["ARGUMENT"]:
            yield name
            yield from (f"{name} {choice}" for choice in action.choices or ())
        if isinstance(action.choices, dict) and isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from (f"{word}: {flag}" for flag in _flags(inner))


def flags(commands=None):
    from stresswave.cli.commands import COMMANDS

    found = {}
    for name in commands or COMMANDS:
        package, _ = COMMANDS[name]
        importlib.import_module(f"{package}.flags.{name}").add_arguments(parser := argparse.ArgumentParser())
        found[name] = sorted(set(_flags(parser)))
    return found


def routes():
    from stresswave_host.dashboard.routes import TABLES

    return sorted(f"{route.method} {route.path}" for table in TABLES for route in table)


if __name__ == "__main__":
    exported = exports()
    parts = {"exports": exported, "names": names(exported), "flags": flags(), "routes": {"all": routes()}}
    bodies = (
        ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) for part in parts.values()
    )
    print(
        "{" + ",\n".join(f'"{name}": {{\n{body}\n}}' for name, body in zip(parts, bodies, strict=True)) + "}"
    )
