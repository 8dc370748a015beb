"""What programs can rely on, as flat statements that two releases can be compared by."""

import inspect
import re
import sys
from dataclasses import dataclass, field

import click

_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties", "le")
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "ge")
_PROTOCOLS = ("__init__", "__enter__", "__exit__", "__iter__", "__len__", "__getitem__")


@dataclass
class Surface:
    offers: list = field(default_factory=list)
    demands: list = field(default_factory=list)  # [an offer, what its caller must give]
    bounds: dict = field(default_factory=dict)  # signed so that larger is looser


def breaks(released, now):
    """What a program written against `released` would trip over. Additions are no break."""
    found = [f"gone: {each}" for each in sorted(set(released.offers) - set(now.offers))]
    found += [
        f"newly required: {needed} of {offer}"
        for offer, needed in now.demands
        if offer in released.offers and [offer, needed] not in released.demands
    ]
    return found + [
        f"tightened: {name}"
        for name, bound in released.bounds.items()
        if now.bounds.get(name, bound) < bound
    ]


def of_api(document):
    models = document["components"]["schemas"]
    surface = Surface([f"schema {name} titled {each['title']}" for name, each in models.items()])

    def walk(place, schema, is_input):
        if "$ref" in schema:
            schema = {**models[schema["$ref"].rpartition("/")[2]], **schema}
        surface.offers.append(place)
        for branch in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
            walk(place, branch, is_input)
        if "type" in schema:
            surface.offers.append(f"{place} as {schema['type']}")
        values = [schema["const"]] if "const" in schema else schema.get("enum", ())
        surface.offers += [f"{place} = {value!r}" for value in values]
        for inner in ("items", "additionalProperties", "propertyNames"):
            if isinstance(schema.get(inner), dict):
                walk(f"{place}[{inner}]", schema[inner], is_input)
        for name, inner in schema.get("properties", {}).items():
            walk(f"{place}.{name}", inner, is_input)
        if not is_input:
            surface.offers += [f"{place}.{name} always" for name in schema.get("required", ())]
            return
        # A new branch of a union may ask for what it likes, so a demand belongs to its model.
        model = f"{place} as {schema.get('title') if 'properties' in schema else 'given'}"
        surface.offers.append(model)
        surface.demands += [[model, name] for name in schema.get("required", ())]
        if schema.get("default") is not None:
            surface.offers.append(f"{place} by default {schema['default']!r}")
        for name in set(schema) & {*_UPPER_BOUNDS, *_LOWER_BOUNDS}:
            bound = schema[name] if name in _UPPER_BOUNDS else -schema[name]
            key = f"{place} {name}"
            surface.bounds[key] = max(bound, surface.bounds.get(key, bound))

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            surface.offers += [route, f"{route} named {operation['operationId']}"]
            for each in operation.get("parameters", ()):
                walk(f"{route} {each['in']} {each['name']}", each["schema"], True)
                if each.get("required"):
                    surface.demands.append([route, each["name"]])
            body = operation.get("requestBody", {})
            if body.get("required"):
                surface.demands.append([route, "a body"])
            for part, message in {"takes": body, **operation["responses"]}.items():
                if message:
                    surface.offers.append(f"{route} {part}")
                for media_type, content in message.get("content", {}).items():
                    walk(f"{route} {part} {media_type}", content["schema"], part == "takes")
    return surface


def of_commands(main, config):
    """Commands with their flags, and the variables that set the service up."""
    surface = Surface([f"LABELBROKER_{name.upper()}" for name in config.model_fields])

    def walk(path, command):
        surface.offers.append(path)
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        for each in command.params:
            if each in arguments:
                names = [f"argument {arguments.index(each) + 1}"]
            else:
                names = [*each.opts, *each.secondary_opts]
            traits = ["alone" if getattr(each, "is_flag", False) else "with a value"]
            traits += [f"= {choice}" for choice in getattr(each.type, "choices", ())]
            traits += ["repeated"] * (each.multiple or each.nargs < 0)
            traits += [f"from {each.envvar}"] * bool(each.envvar)
            if isinstance(each.default, str | int | float) and each.default is not False:
                traits.append(f"by default {each.default!r}")
            surface.offers += [f"{path} {name} {trait}" for name in names for trait in traits]
            if each.required:
                surface.demands.append([path, each.name if each not in arguments else names[0]])
        for name, inner in getattr(command, "commands", {}).items():
            walk(f"{path} {name}", inner)

    walk("labelbroker", main)
    return surface


def of_names(package):
    """The exported classes, and the package's other classes that their methods hand out."""
    surface = Surface([f"exported {name}" for name in package.__all__])
    waiting, seen = [getattr(package, name) for name in package.__all__], set()
    while waiting:
        if (each := waiting.pop()) in seen:
            continue
        seen.add(each)
        if not inspect.isclass(each):
            _add_arguments(surface, each.__name__, each)
            continue
        surface.offers += [f"{each.__name__} is a {base.__name__}" for base in each.__mro__[1:]]
        for base in each.__mro__:
            if base.__module__.startswith(package.__name__):
                waiting += _add_members(surface, each.__name__, base)
    return surface


def _add_members(surface, owner, source):
    annotations = inspect.get_annotations(source)
    assigned = re.findall(r"self\.(\w+)(?:: [^=]+)? = ", inspect.getsource(source))
    handed_out = []
    for name in {*vars(source), *annotations, *assigned}:
        if name.startswith("_") and name not in _PROTOCOLS:
            continue
        member = getattr(source, name, None)
        surface.offers.append(f"{owner}.{name}")
        if inspect.isfunction(member) or inspect.ismethod(member):
            _add_arguments(surface, f"{owner}.{name}", member)
        else:
            surface.offers.append(f"{owner}.{name} as a value")
        returned = getattr(getattr(member, "fget", member), "__annotations__", {}).get("return")
        handed_out += re.findall(r"\w+", f"{returned} {annotations.get(name)}")
    known = map(vars(sys.modules[source.__module__]).get, handed_out)
    package = source.__module__.partition(".")[0]
    return [each for each in known if inspect.isclass(each) and each.__module__.startswith(package)]


def _add_arguments(surface, name, function):
    surface.offers += [name, f"{name}()"]
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            surface.offers.append(f"{name}({each.kind.description})")
            continue
        if each.kind != each.KEYWORD_ONLY:
            surface.offers.append(f"{name}({each.name} in place {place})")
        if each.kind != each.POSITIONAL_ONLY:
            surface.offers.append(f"{name}({each.name} by name)")
        if each.default is each.empty:
            surface.demands.append([name, each.name])
        elif isinstance(each.default, str | int | float):
            surface.offers.append(f"{name}({each.name} by default {each.default!r})")
