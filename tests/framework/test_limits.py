"""No count that a typo could make huge is without a bound."""

import sweepgraph

# Whole numbers that name something, and count nothing.
NAMES = {
    "board",
    "channel",
    "coefficients",
    "connection",
    "device",
    "event",
    "events",
    "mask",
    "test_site",
}


def unbounded(schema, definitions, name=""):
    schema = definitions[schema["$ref"].split("/")[-1]] if "$ref" in schema else schema
    if schema.get("type") == "integer" and not schema.keys() & {"maximum", "enum", "const"}:
        yield name
    for key, inner in schema.get("properties", {}).items():
        yield from unbounded(inner, definitions, key)
    others = [schema.get("items"), schema.get("additionalProperties")]
    for inner in (*schema.get("anyOf", ()), *schema.get("prefixItems", ()), *others):
        if isinstance(inner, dict):
            yield from unbounded(inner, definitions, name)


def test_every_count_has_an_upper_bound():
    # This reads the classes' schemas, and builds no node.
    schemas = {
        component.name: component.parameters().model_json_schema()
        for component in sweepgraph.get_registry()._components.values()
    }
    found = {
        (node, name)
        for node, schema in schemas.items()
        for name in unbounded(schema, schema.get("$defs", {}))
    }
    assert ("select", "event") in found
    assert {(node, name) for node, name in found if name not in NAMES} == set()
