"""Write settings.md and outputs.md from the code's own definitions: `python docs/make_references.py`."""

import importlib
import json
import pkgutil
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import regionplan.config
from regionplan.config.base import Section
from regionplan.inputs.settings.file import to_plain
from regionplan.model.schema import FORMAT_VERSION
from regionplan.outputs.folder import schema
from regionplan.outputs.gis.geopackage import GEOMETRY_TYPES
from regionplan.outputs.overview import schema as overview

DOCS = Path(__file__).resolve().parent
MADE = "<!-- Made by `python docs/make_references.py`. Edit the definitions in {}, not this page. -->"

SETTINGS_INTRO = """\
Set a key in the TOML file, or for one run with `--set section.key=value`. Flags override the file, and
unknown keys are refused. Prices are in `economics.currency`. The defaults are general US dollar figures, not
quotations, and `economics.exchange_rate` converts them.

```toml
[fuel]
price_per_l = 1.8

[[pv.panels]]  # giving any entry replaces the whole list
kwp = 0.55
price = 480
```

```
regionplan plan region.toml -o plan --set fuel.price_per_l=2 --set pv.panels.0.price=450
```"""

OUTPUTS_INTRO = f"""\
The files, columns and keys of a plan folder, in format {FORMAT_VERSION}.
[deliverables.md](deliverables.md) shows how to use them. Each study's page describes its own results.

- Money is real, in the summary's `currency`. Energy is per year. Coordinates and lengths are in metres.
- `capex` is the first investment. `annual_cost` is the equivalent annual lifecycle cost: investment,
  replacement less salvage, upkeep, fuel, bought energy and the penalty on unserved energy.
- A system is one radial network with one source. A zone is one LV network within it.
- Lines point away from the source.
- A `Plan` in Python has the same tables, without the columns marked *, which saving adds."""

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_JSON_TYPES = {"string": "text", "boolean": "true or false", "object": "table"}
_DTYPES = {
    "int64": "integer",
    "Int64": "integer or null",
    "float64": "number",
    "str": "text",
    "bool": "boolean",
}


def settings_files() -> dict[str, type[Section]]:
    """Each kind of settings file. Its model has the docstring "The contents of a `name.toml`"."""
    found = {}
    for module in pkgutil.walk_packages(regionplan.config.__path__, "regionplan.config."):
        for model in vars(importlib.import_module(module.name)).values():
            named = _is_section(model) and re.match(r"The contents of an? `(.+?)`", model.__doc__ or "")
            if named:
                found[named[1]] = model
    return dict(sorted(found.items(), key=lambda item: (item[0] != "region.toml", item[0])))


def settings_page() -> str:
    files = settings_files()
    blocks = ["# Settings", MADE.format("regionplan/config"), SETTINGS_INTRO]
    blocks.append("Files: " + ", ".join(f"[{name}](#{_anchor(name)})" for name in files) + ".")
    shown: dict[tuple[str, str], str] = {}  # (section, its text) -> the file under which it stands
    for file, model in files.items():
        blocks += [f"## {file}", _keys(model, {"Default": _defaults(model)})]
        own, shared = [], {}
        for name in model.model_fields:
            if text := "\n\n".join(_nested(model, {"Default": _defaults(model)}, "", [name])):
                first = shown.setdefault((name, text), file)
                own.append(text) if first == file else shared.setdefault(first, []).append(f"`[{name}]`")
        blocks += [
            f"As in [{first}](#{_anchor(first)}): {', '.join(names)}." for first, names in shared.items()
        ]
        blocks += own
    return "\n\n".join(filter(None, blocks)) + "\n"


def _nested(
    model: type[Section], defaults: Mapping[str, dict[str, Any]], prefix: str, names: Iterable[str]
) -> Iterator[str]:
    """The tables and lists of tables under some keys. Sibling tables of one kind are shown together."""
    values = next(iter(defaults.values()))
    siblings: dict[type[Section], list[str]] = {}
    for name in names:
        field = model.model_fields[name]
        if _is_section(field.annotation):
            siblings.setdefault(field.annotation, []).append(name)
    for name in names:
        field = model.model_fields[name]
        inner, level = _section_in(field.annotation), "####" if prefix else "###"
        if inner is None:
            continue
        if not _is_section(field.annotation):
            entries = values.get(name) or ()
            is_named = isinstance(values.get(name), Mapping)
            yield f"{level} `[{prefix}{name}.NAME]`" if is_named else f"{level} `[[{prefix}{name}]]`"
            yield _prose(field.description or inner.__doc__)
            if inner in siblings:
                yield f"Its keys are those of `[{prefix}{siblings[inner][0]}]`."
                continue
            yield from _section(inner, {"Default": _defaults(inner)}, f"{prefix}{name}.")
            yield from _entries(inner, entries)
        elif name == siblings[inner][0]:
            group = siblings[inner]
            yield f"{level} " + ", ".join(f"`[{prefix}{each}]`" for each in group)
            if len(group) == 1:
                yield _prose(field.description or inner.__doc__)
            else:
                notes = {each: model.model_fields[each].description or inner.__doc__ for each in group}
                yield "\n".join(f"- `{each}`: {_prose(note)}" for each, note in notes.items())
            inner_defaults = {each: dict(values.get(each) or _defaults(inner)) for each in group}
            yield from _section(inner, inner_defaults, f"{prefix}{name}.")


def _section(model: type[Section], defaults: Mapping[str, dict[str, Any]], prefix: str) -> Iterator[str]:
    yield _keys(model, defaults)
    yield from _nested(model, defaults, prefix, model.model_fields)


def _keys(model: type[Section], defaults: Mapping[str, dict[str, Any]]) -> str:
    """The keys that hold plain values. Where the tables in `defaults` differ, each one's value is named."""
    whole = model.model_json_schema()
    rows = []
    for name, field in model.model_fields.items():
        if _section_in(field.annotation) is None:
            each = {
                table: _value(values[name]) if name in values else "required"
                for table, values in defaults.items()
            }
            default = "<br>".join(f"{table}: {text}" for table, text in each.items())
            if len(set(each.values())) == 1:
                default = next(iter(each.values()))
            allowed = _allowed(whole["properties"][name], whole.get("$defs", {}))
            rows.append([f"`{name}`", default, allowed, _prose(field.description or _inherited(model, name))])
    return _table(["Key", "Default", "Allowed", "Meaning"], rows) if rows else ""


def _entries(model: type[Section], entries: Any) -> Iterator[str]:
    """A catalogue's default entries, in the keys that they set."""
    entries = list(entries.values() if isinstance(entries, Mapping) else entries)
    keys = [key for key in model.model_fields if any(key in entry.model_fields_set for entry in entries)]
    if keys:
        yield "The default entries:"
        yield _table(
            [f"`{key}`" for key in keys], [[_value(getattr(e, key)) for key in keys] for e in entries]
        )


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, Section)


def _section_in(annotation: Any) -> Any:
    """The kind of table that a key holds, alone or in a list or mapping of nothing else."""
    if _is_section(annotation):
        return annotation
    return next((inner for inner in get_args(annotation) if _is_section(inner)), None)


def _defaults(model: type[Section]) -> dict[str, Any]:
    fields = model.model_fields.items()
    return {name: f.get_default(call_default_factory=True) for name, f in fields if not f.is_required()}


def _inherited(model: type[Section], name: str) -> str:
    """The meaning of a key that a subclass declares again only to change its default."""
    fields = (getattr(base, "model_fields", {}).get(name) for base in model.__mro__ if _is_section(base))
    for field in fields:
        if field and field.description:
            return field.description
    raise SystemExit(f"{model.__module__}.{model.__name__}.{name} needs a docstring: it is its manual entry.")


def _value(value: Any) -> str:
    if value is None:
        return "unset"
    return "`" + re.sub(r"(?<=\d)\.0\b", "", json.dumps(to_plain(value), separators=(", ", " = "))) + "`"


def _allowed(kind: Mapping[str, Any], definitions: Mapping[str, Any]) -> str:
    """A JSON schema in words."""
    kind = definitions[kind["$ref"].rsplit("/")[-1]] if "$ref" in kind else kind
    if "anyOf" in kind:
        options = (_allowed(option, definitions) for option in kind["anyOf"] if option.get("type") != "null")
        return "; or ".join(dict.fromkeys(options))
    if choices := kind.get("enum") or ("const" in kind and [kind["const"]]):
        return ", ".join(map(_value, choices))
    if "prefixItems" in kind:
        return f"{len(kind['prefixItems'])} numbers"
    if kind.get("type") == "array":
        count = f" of {kind['maxItems']}" if kind.get("maxItems", -1) == kind.get("minItems") else ""
        return f"list{count}: {_allowed(kind['items'], definitions)}"
    if keys := kind.get("propertyNames", {}).get("enum"):
        return "table with keys from " + ", ".join(f"`{key}`" for key in keys)
    name = kind.get("format") or _JSON_TYPES.get(kind.get("type", ""), kind.get("type", "any value"))
    bounds = [f"{sign} {kind[key]:.10g}" for key, sign in _BOUNDS.items() if key in kind]
    return f"{name} {', '.join(bounds)}".strip()


def outputs_page() -> str:
    blocks = ["# Outputs", MADE.format("planning/schema.py and outputs/schema.py"), OUTPUTS_INTRO, "## Files"]
    blocks.append(
        _table(
            ["File", "Holds"],
            [[f"`{name}`", text] for name, text in (schema.FILES | schema.OPTIONAL_FILES).items()],
        )
    )
    keys = [[f"`{key}`", text] for key, text in schema.SUMMARY_KEYS.items()]
    keys += [
        [f"`{s}.{key}` *", text] for s, added in schema.ADDED_SUMMARY.items() for key, text in added.items()
    ]
    blocks += ["## summary.json", _table(["Key", "Meaning"], keys), "### With stages"]
    blocks += [
        _table(["Key", "Meaning"], [[f"`{key}`", text] for key, text in schema.STAGED_SUMMARY.items()])
    ]
    blocks.append("## Layers of plan.gpkg")
    for name, geometry in GEOMETRY_TYPES.items():
        if name in overview.LAYERS:
            continue
        blocks += [
            f"### {name}",
            f"Geometry: {geometry}.",
            _columns(name, schema.columns_of(name) | schema.STAGED_COLUMNS.get(name, {})),
        ]
    blocks.append("## Tables")
    for name in (*schema.TABLES, *schema.ADDED_TABLES, *schema.PROGRAMME):
        if name not in GEOMETRY_TYPES:
            blocks += [f"### {name}", _columns(name, schema.columns_of(name))]
    blocks += ["### lookup", _columns("lookup", schema.LOOKUP), *_in_parts()]
    return "\n\n".join(blocks) + "\n"


def _in_parts() -> Iterator[str]:
    yield "## The root of a plan in parts"
    yield "[A plan in parts](national-plan.md) lists its files. They are as above, with what follows."
    yield _table(
        ["Key of summary.json", "Meaning"], [[f"`{k}`", text] for k, text in overview.SUMMARY_KEYS.items()]
    )
    added = overview.ADDED_COLUMNS.items()
    rows = [[name, f"`{c}`", _DTYPES[dtype], text] for name, own in added for c, (dtype, text) in own.items()]
    yield _table(["In", "Column", "Type", "Meaning"], rows)
    for name, columns in overview.LAYERS.items():
        yield from (f"### {name}", f"Geometry: {GEOMETRY_TYPES[name]}.", _columns(name, columns))


def _columns(table: str, columns: schema.Columns) -> str:
    own = schema.TABLES.get("existing_grid" if table == "grid_points" else table)
    if not columns:
        return "It has no columns."
    own = {"name"} if table == "districts" else own or columns
    rows = [[f"`{c}`" + " *" * (c not in own), _DTYPES[dtype], text] for c, (dtype, text) in columns.items()]
    return _table(["Column", "Type", "Meaning"], rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (
        " | ".join(cell.replace("|", "\\|") for cell in row) for row in (header, ["---"] * len(header), *rows)
    )
    return "\n".join(f"| {line} |" for line in lines)


def _prose(text: str | None) -> str:
    return " ".join((text or "").split())


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w-]", "", heading)


PAGES = {"settings.md": settings_page, "outputs.md": outputs_page}

if __name__ == "__main__":
    for page, make in PAGES.items():
        (DOCS / page).write_text(make(), encoding="utf-8", newline="\n")
