"""The part of onnx.proto that a bundle may use. What is not listed is refused, at whatever depth it stands."""

from phasecast_edge.bundle.guard.wire import Field, Schema

MEND = "a bundle holds one plain graph, as `phasecast train` writes it"
EXTERNAL = f"it keeps a tensor in an external file; {MEND}"
_SPARSE = f"it has a sparse tensor; {MEND}"
_SUBGRAPH = f"it has a subgraph, such as a loop or a branch; {MEND}"
_NOT_NUMBERS = f"it has a value that is not a tensor of numbers; {MEND}"

_NOTE = Field("note", "blob")
_LABELS = Field("labels", "blob", repeated=True)

TENSOR: Schema = {
    1: Field("dims", "int", repeated=True),
    2: Field("type", "int"),
    4: Field("floats", "blob"),
    5: Field("int32s", "int", repeated=True),
    6: _NOT_NUMBERS,
    7: Field("int64s", "int", repeated=True),
    8: Field("name", "text"),
    9: Field("raw", "blob"),
    10: Field("floats", "blob"),
    12: _NOTE,
    13: EXTERNAL,
    14: Field("location", "int"),
    16: _LABELS,
}

# Both members of the `oneof` share a name, so that giving both is refused as a repeat.
_DIMENSION: Schema = {1: Field("length", "int"), 2: Field("length", "text"), 3: _NOTE}
_SHAPE: Schema = {1: Field("dims", _DIMENSION, repeated=True)}
_TYPE: Schema = {
    1: Field("tensor", {1: Field("type", "int"), 2: Field("shape", _SHAPE)}),
    6: _NOTE,
    **dict.fromkeys((4, 5, 7, 9), _NOT_NUMBERS),
    8: _SPARSE,
}
_DECLARATION: Schema = {1: Field("name", "text"), 2: Field("type", _TYPE), 3: _NOTE, 4: _LABELS}

ATTRIBUTE_FIELDS = {1: "float", 2: "int", 3: "text", 4: "tensor", 6: "floats", 7: "ints", 8: "texts"}
"""The field that holds the value, for each type of attribute."""
_ATTRIBUTE: Schema = {
    1: Field("name", "text"),
    2: Field("float", "float"),
    3: Field("int", "int"),
    4: Field("text", "text"),
    5: Field("tensor", TENSOR),
    6: _SUBGRAPH,
    7: Field("floats", "float", repeated=True),
    8: Field("ints", "int", repeated=True),
    9: Field("texts", "text", repeated=True),
    10: f"it has a list of tensors as an attribute; {MEND}",
    11: _SUBGRAPH,
    13: _NOTE,
    20: Field("type", "int"),
    22: _SPARSE,
    23: _SPARSE,
}

NODE: Schema = {
    1: Field("inputs", "text", repeated=True),
    2: Field("outputs", "text", repeated=True),
    3: Field("name", "blob"),
    4: Field("operator", "text"),
    5: Field("attributes", _ATTRIBUTE, repeated=True),
    6: _NOTE,
    7: Field("domain", "text"),
    9: _LABELS,
}

GRAPH: Schema = {
    1: Field("nodes", NODE, repeated=True),
    2: Field("name", "blob"),
    5: Field("constants", TENSOR, repeated=True),
    10: _NOTE,
    11: Field("inputs", _DECLARATION, repeated=True),
    12: Field("declared", _DECLARATION, repeated=True),  # the outputs
    13: Field("declared", _DECLARATION, repeated=True),
    15: _SPARSE,
    16: _LABELS,
}

MODEL: Schema = {
    1: Field("ir_version", "int"),
    2: Field("producer", "blob"),
    3: Field("producer_version", "blob"),
    4: Field("domain", "blob"),
    5: Field("model_version", "int"),
    6: _NOTE,
    7: Field("graph", GRAPH),
    8: Field("opsets", {1: Field("domain", "text"), 2: Field("version", "int")}, repeated=True),
    14: _LABELS,
    20: f"it has training graphs; {MEND}",
    25: f"it defines functions of its own; {MEND}",
}
