"""Writes the kits' types from the admin API's description: generate.py MOCK_TI_BINARY KITS_FOLDER."""

import html
import json
import keyword
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

Schema = dict[str, Any]

# The types that the kits' calls name. Those that they refer to follow.
REQUESTS = [
    "ClockChange",
    "Fault",
    "JournalQuery",
    "NewCard",
    "NewPrescription",
    "PinChange",
    "PrescriptionAction",
    "Settings",
    "Config",
]
ANSWERS = [
    "ArmedFault",
    "Card",
    "ChargeItem",
    "ClockReading",
    "Consent",
    "DocumentKind",
    "Entry",
    "Message",
    "PinPrompt",
    "Prescription",
    "Signing",
    "Verdict",
]
# Names that the languages' own libraries have taken.
RENAMED = {"Environment": "TiEnvironment"}
NOTICE = "Generated from openapi.json by kits/generate.py. Do not edit."

# By the type's format, or else by the type: Python, Java, C#.
SCALARS = {
    "string": ("str", "String", "string"),
    "boolean": ("bool", "Boolean", "bool"),
    "integer": ("int", "Integer", "int"),
    "uint64": ("int", "Long", "long"),
    "date": ("date", "LocalDate", "DateOnly"),
    "date-time": ("datetime", "Instant", "DateTimeOffset"),
}
ANY = ("Any", "Object", "object")
LIST = ("list[{}]", "List<{}>", "IReadOnlyList<{}>")
MAP = ("dict[str, {}]", "Map<String, {}>", "IReadOnlyDictionary<string, {}>")
PYTHON, JAVA, CSHARP = range(3)


@dataclass
class Member:
    name: str
    schema: Schema
    is_required: bool

    @property
    def is_nullable(self) -> bool:
        return "null" in self.schema.get("type", []) or {"type": "null"} in self.schema.get("anyOf", [])

    @property
    def fallback(self) -> str | None:
        """The kind of value that stands in where an answer leaves the member out."""
        kind = self.schema.get("type")
        return kind if not self.is_required and kind in ("array", "boolean") else None

    @property
    def may_be_missing(self) -> bool:
        return self.is_nullable or not (self.is_required or self.fallback or "default" in self.schema)


@dataclass
class Type:
    name: str
    schema: Schema
    is_request: bool

    @property
    def values(self) -> list[str]:
        variants = self.schema.get("oneOf", [self.schema])
        return [value for it in variants for value in it.get("enum", [it["const"]] if "const" in it else [])]

    @property
    def members(self) -> list[Member]:
        required = self.schema.get("required", [])
        properties = self.schema.get("properties", {}).items()
        return [Member(name, it if isinstance(it, dict) else {}, name in required) for name, it in properties]


def type_name(schema: Schema, language: int) -> str:
    if "$ref" in schema:
        name: str = schema["$ref"].rpartition("/")[2]
        return RENAMED.get(name, name)
    if "anyOf" in schema:
        return type_name(schema["anyOf"][0], language)
    kind = schema.get("type", "")
    kind = kind[0] if isinstance(kind, list) else kind
    if kind == "array" and isinstance(schema.get("items"), dict):
        return LIST[language].format(type_name(schema["items"], language))
    if isinstance(schema.get("additionalProperties"), dict):
        return MAP[language].format(type_name(schema["additionalProperties"], language))
    return SCALARS.get(schema.get("format", ""), SCALARS.get(kind, ANY))[language]


def collect(document: Schema) -> list[Type]:
    schemas = document["components"]["schemas"]
    parameters = document["paths"]["/journal"]["get"]["parameters"]
    schemas["JournalQuery"] = {
        "description": "Which entries of the journal are wanted: those that match all that is given.",
        "properties": {it["name"]: it["schema"] for it in parameters},
    }
    found: dict[str, Type] = {}

    def visit(name: str, is_request: bool) -> None:
        if name not in found:
            found[name] = Type(RENAMED.get(name, name), schemas[name], is_request)
            for other in re.findall(r'"#/components/schemas/(\w+)"', json.dumps(schemas[name])):
                visit(other, is_request)

    for name in REQUESTS + ANSWERS:
        visit(name, name in REQUESTS)
    return sorted(found.values(), key=lambda it: (not it.values, it.name))


def words(text: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z0-9]+", text)]


def pascal(text: str) -> str:
    name = "".join(word.capitalize() for word in words(text))
    return f"_{name}" if name[0].isdigit() else name


def summary(schema: Schema) -> str:
    return " ".join(schema.get("description", "").split())


def python(types: list[Type]) -> str:
    lines = [
        f'"""{NOTICE}"""\n',
        "from __future__ import annotations\n",
        "import dataclasses",
        "from datetime import date, datetime",
        "from typing import Any, Literal, TypedDict\n",
    ]
    for it in types:
        if it.values:
            lines.append(f"{it.name} = Literal[{', '.join(map(repr, it.values))}]")
            continue
        if it.is_request:
            lines.append(f"\n\nclass {it.name}(TypedDict, total=False):")
        else:
            lines.append(f"\n\n@dataclasses.dataclass(frozen=True, kw_only=True)\nclass {it.name}:")
        lines.append(f"    {summary(it.schema)!r}\n")
        for member in it.members:
            line = f"{member.name}{'_' * keyword.iskeyword(member.name)}: {type_name(member.schema, PYTHON)}"
            if it.is_request:
                line += " | None" * member.is_nullable
            elif member.fallback:
                line += " = False" if member.fallback == "boolean" else " = dataclasses.field(default_factory=list)"
            elif member.may_be_missing:
                line += " | None = None"
            lines.append(f"    {line}")
            lines += [f"    {summary(member.schema)!r}"] * bool(summary(member.schema))
    return "\n".join(lines) + "\n"


def java(it: Type) -> str:
    def doc(schema: Schema) -> str:
        text = html.escape(summary(schema)).replace("*/", "*&#47;").replace("@", "&#64;")
        return f"/** {text} */ " if text else ""

    def camel(member: Member) -> str:
        name = pascal(member.name)
        return name[0].lower() + name[1:] + "_" * (member.name in ("private", "default", "class", "package"))

    lines = [
        f"// {NOTICE}",
        "package mockti;\n",
        "import com.fasterxml.jackson.annotation.*;\nimport java.time.*;\nimport java.util.*;\n",
        doc(it.schema),
    ]
    if it.values:
        names = ["_".join(words(value)).upper() for value in it.values]
        constants = (
            f'    @JsonProperty("{value}") {"_" * name[0].isdigit()}{name},'
            for value, name in zip(it.values, names, strict=True)
        )
        lines += [f"public enum {it.name} {{", *constants]
    elif it.is_request:
        lines += [f"public final class {it.name} {{", f"    public {it.name}() {{}}"]
        for member in it.members:
            kind, name = type_name(member.schema, JAVA), camel(member)
            lines += [
                f'\n    @JsonProperty("{member.name}") private {kind} {name};',
                f"    {doc(member.schema)}public {kind} {name}() {{ return {name}; }}",
                f"    {doc(member.schema)}public {it.name} {name}({kind} value) {{ {name} = value; return this; }}",
            ]
    else:
        primitives = {"Boolean": "boolean", "Integer": "int", "Long": "long"}
        components = []
        for member in it.members:
            kind = type_name(member.schema, JAVA)
            kind = kind if member.may_be_missing else primitives.get(kind, kind)
            components.append(f'        @JsonProperty("{member.name}") {kind} {camel(member)}')
        lists = (camel(member) for member in it.members if member.fallback == "array")
        lines += [f"public record {it.name}(", ",\n".join(components) + ") {", f"    public {it.name} {{"]
        lines += [*(f"        {name} = {name} == null ? List.of() : {name};" for name in lists), "    }"]
    return "\n".join([*lines, "}\n"])


def csharp(types: list[Type]) -> str:
    def doc(schema: Schema, indent: str) -> list[str]:
        return [f"{indent}/// <summary>{html.escape(summary(schema))}</summary>"] * bool(summary(schema))

    lines = [
        f"// {NOTICE}",
        "#pragma warning disable CS1591",
        "using System.Runtime.Serialization;\nusing System.Text.Json.Serialization;\n",
        "namespace MockTi;",
    ]
    for it in types:
        lines += ["", *doc(it.schema, "")]
        if it.values:
            lines.append(f"[JsonConverter(typeof(WireNames<{it.name}>))]\npublic enum {it.name}\n{{")
            lines += (f'    [EnumMember(Value = "{value}")] {pascal(value)},' for value in it.values)
        else:
            lines.append(f"public sealed record {it.name}\n{{")
        for member in it.members:
            kind, name = type_name(member.schema, CSHARP), pascal(member.name)
            name += "Id" * (name == it.name)
            is_optional = it.is_request or member.may_be_missing
            start = "" if is_optional else " = [];" if member.fallback == "array" else " = default!;"
            lines += doc(member.schema, "    ")
            lines.append(
                f'    [JsonPropertyName("{member.name}")] public {kind}{"?" * is_optional} {name} '
                f"{{ get; init; }}{start}"
            )
        lines.append("}")
    return "\n".join(lines) + "\n"


def describe(binary: Path) -> Schema:
    line = [str(binary), "serve", "--attached", "--port", "0", "--tls-port", "0"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdout
        url = json.loads(server.stdout.readline())["url"]
        with build_opener(ProxyHandler({})).open(f"{url}/_admin/openapi.json") as response:
            return dict(json.load(response))


def main(binary: Path, kits: Path) -> None:
    document = describe(binary)
    types, version = collect(document), document["info"]["version"]
    java_folder = kits / "java/src/main/java/mockti"
    routes = ", ".join(map(json.dumps, document["paths"]))
    files = {
        kits / "python/src/mock_ti/model.py": python(types),
        kits / "python/src/mock_ti/_version.py": f'VERSION = "{version}"\nROUTES = [{routes}]\n',
        kits / "dotnet/Model.cs": csharp(types),
        kits / "dotnet/Kit.cs": "namespace MockTi;\n\ninternal static class Kit\n{\n"
        f'    public const string Version = "{version}";\n'
        f"    public static readonly string[] Routes = [{routes}];\n}}\n",
        java_folder / "Kit.java": "package mockti;\n\nfinal class Kit {\n"
        f'    static final String VERSION = "{version}";\n'
        f"    static final String[] ROUTES = {{{routes}}};\n}}\n",
    }
    files |= {java_folder / f"{it.name}.java": java(it) for it in types}
    java_folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_text(text, encoding="utf-8")
    for project in (kits / "java/pom.xml", kits / "dotnet/MockTi.csproj"):
        project.write_bytes(project.read_bytes().replace(b"@VERSION@", version.encode()))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
