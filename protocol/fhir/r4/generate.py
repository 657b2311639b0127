"""Writes definitions.txt from HL7's package hl7.fhir.r4.core 4.0.1.

Usage: python3 generate.py FOLDER > definitions.txt, where FOLDER is the unpacked package's `package` folder.
"""

import json
import sys
from pathlib import Path

RESOURCES = """
    Resource DomainResource AuditEvent Binary Bundle CapabilityStatement ChargeItem Communication Composition
    Condition Consent Coverage Device DeviceRequest Invoice Medication MedicationDispense MedicationRequest
    OperationOutcome Organization Parameters Patient Practitioner PractitionerRole Subscription SupplyRequest Task
""".split()

# The XML schema leaves these open, or their codes name all of FHIR's types.
OPEN_VALUE_SETS = {"mimetypes", "currencies", "all-types", "resource-types", "defined-types"}

HEADER = """\
# The structure of FHIR R4, derived by generate.py from HL7's hl7.fhir.r4.core 4.0.1 (CC0-1.0, http://hl7.org/fhir).
#
# `Type < Base` opens a type. Its own elements follow, indented and in order: name, cardinality (? 1 * +), types.
# A name in @ is an XML attribute, and one that ends in [x] a choice. A `code` may be followed by its value set.
# `=name` lists the codes of a value set, and `=open` the types of a choice that takes any type.
"""


def load(folder, kind):
    return [json.loads(path.read_text("utf-8")) for path in sorted(folder.glob(f"{kind}-*.json"))]


def concepts(parent):
    for concept in parent.get("concept", []):
        yield concept["code"]
        yield from concepts(concept)


def codes(value_set, code_systems):
    for include in value_set["compose"]["include"]:
        yield from concepts(include if "concept" in include else code_systems[include["system"]])


def type_names(element, parents):
    if "contentReference" in element:
        return [element["contentReference"][1:]]
    if element["path"] in parents:
        return [element["path"]]
    return [t["extension"][0]["valueUrl"] if "/" in t["code"] else t["code"] for t in element["type"]]


def main(folder):
    value_sets = {v["url"]: v for v in load(folder, "ValueSet")}
    code_systems = {c["url"]: c for c in load(folder, "CodeSystem")}
    by_id = {d["id"]: d for d in load(folder, "StructureDefinition")}
    data_types = [i for i, d in by_id.items() if d["kind"] == "complex-type" and d["type"] == i]
    first = ["Element", "BackboneElement", "Quantity"]
    open_types = [t["code"] for t in by_id["Extension"]["snapshot"]["element"][-1]["type"]]
    lists = {"open": open_types}
    types = {}
    for name in first + [t for t in data_types if t not in first and t != "ElementDefinition"] + RESOURCES:
        definition = by_id[name]
        base = definition.get("baseDefinition", "").rpartition("/")[2]
        types[name] = [f"{name} < {base}" if base else name]
        own = [e for e in definition["snapshot"]["element"][1:] if e["base"]["path"] == e["path"]]
        parents = {e["path"].rpartition(".")[0] for e in own}
        for element in own:
            parent, _, field = element["path"].rpartition(".")
            if element["path"] in parents:
                types[element["path"]] = [f"{element['path']} < {element['type'][0]['code']}"]
            names = type_names(element, parents)
            words = [
                ("@" if "xmlAttr" in element.get("representation", []) else "") + field,
                "?1*+"[element["min"] + 2 * (element["max"] == "*")],
                "open" if names == open_types else "|".join(names),
            ]
            binding = element.get("binding", {})
            url = binding.get("valueSet", "").partition("|")[0]
            short = url.rpartition("/")[2]
            if binding.get("strength") == "required" and names == ["code"] and short not in OPEN_VALUE_SETS:
                lists[short] = list(codes(value_sets[url], code_systems))
                words.append(short)
            types[parent].append("  " + " ".join(words))
    print(HEADER)
    print(*(line for lines in types.values() for line in lines), "", sep="\n")
    for name, words in sorted(lists.items()):
        print(f"={name}", *words)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
