"""Small ONNX graphs made by hand, and a working example of every operator that a bundle may use."""

import numpy as np
from onnx import TensorProto, helper, numpy_helper

ML = "ai.onnx.ml"
WIDTH = 6


def node(operator, inputs="delays", outputs="y", **attributes):
    return helper.make_node(operator, inputs.split(), outputs.split(), **attributes)


def tensor(value, name=""):
    array = np.asarray(value)
    return numpy_helper.from_array(array.astype(np.float32) if array.dtype.kind == "f" else array, name)


def model(*nodes, opset=17, ml_opset=3, **constants):
    """From `delays[batch, WIDTH]` to every tensor that a node gives."""
    graph = helper.make_graph(
        nodes,
        "test",
        [helper.make_tensor_value_info("delays", TensorProto.FLOAT, ["batch", WIDTH])],
        [helper.make_empty_tensor_value_info(name) for each in nodes for name in each.output],
        [tensor(value, name) for name, value in constants.items()],
    )
    opsets = [helper.make_opsetid("", opset), helper.make_opsetid(ML, ml_opset)]
    return helper.make_model(graph, ir_version=8, opset_imports=opsets)


def tree(yes=(1, 0, 3, 0, 0), no=(2, 0, 4, 0, 0), modes="BLBLL"):
    leaves = [i for i, mode in enumerate(modes) if mode == "L"]
    return node(
        "TreeEnsembleRegressor",
        domain=ML,
        n_targets=1,
        nodes_treeids=[0] * len(modes),
        nodes_nodeids=range(len(modes)),
        nodes_featureids=[0] * len(modes),
        nodes_values=[0.5] * len(modes),
        nodes_modes=["LEAF" if mode == "L" else "BRANCH_LEQ" for mode in modes],
        nodes_truenodeids=yes,
        nodes_falsenodeids=no,
        target_treeids=[0] * len(leaves),
        target_nodeids=leaves,
        target_ids=[0] * len(leaves),
        target_weights=[1.0] * len(leaves),
    )


def compact_tree(**changes):
    """Two branches and three leaves, in the operator that lists them apart."""
    attributes = {
        "n_targets": 1,
        "tree_roots": [0],
        "nodes_featureids": [0, 1],
        "nodes_modes": tensor(np.zeros(2, np.uint8)),
        "nodes_splits": tensor([0.5, 0.5]),
        "nodes_truenodeids": [0, 1],
        "nodes_trueleafs": [1, 1],
        "nodes_falsenodeids": [1, 2],
        "nodes_falseleafs": [0, 1],
        "leaf_targetids": [0, 0, 0],
        "leaf_weights": tensor([1.0, 2.0, 3.0]),
    }
    return model(node("TreeEnsemble", domain=ML, **attributes | changes), ml_opset=5)


def _on_cube(*nodes, **constants):
    """The nodes may read `x`, of shape [2, 3, 6]."""
    return model(node("Add", "delays cube", "x"), *nodes, cube=np.ones((2, 3, 1)), **constants)


def _families():
    unary = """Abs Neg Sign Sqrt Reciprocal Exp Log Erf Round Floor Ceil Clip IsNaN IsInf Sin Cos Tan Asin Acos Atan
        Sinh Cosh Tanh Asinh Acosh Atanh Sigmoid HardSigmoid Relu LeakyRelu Elu Selu Softplus Softsign Softmax
        LogSoftmax Identity Transpose Flatten Squeeze ArgMax ReduceSum Shape"""
    binary = "Add Sub Mul Div Pow Max Min Sum Mean Equal Less LessOrEqual Greater GreaterOrEqual"
    yield from (_on_cube(node(name, "x")) for name in unary.split())
    yield from (model(node(name, "delays c"), c=np.ones((2, 1, 1))) for name in binary.split())
    for name in ("And", "Or", "Xor"):
        yield model(node("IsNaN"), node("Not", "y", "n"), node(name, "n c", "z"), c=[[True], [False]])
    for kind in ("Mean", "Max", "Min", "Prod", "L1", "L2", "SumSquare", "LogSumExp"):
        yield _on_cube(node(f"Reduce{kind}", "x", axes=[0, -1], keepdims=0))
    for name in ("MaxPool", "AveragePool"):
        yield _on_cube(node(name, "x", kernel_shape=[3], pads=[1, 2], strides=[2], ceil_mode=0))
    for shape in ((6,), (6, 4), (5, 1, 6, 2)):
        yield _on_cube(node("MatMul", "x c"), c=np.ones(shape))


EXAMPLES = [
    *_families(),
    model(node("Gelu"), opset=20),
    model(node("Mod", "delays c", fmod=1), c=[[2.0], [3.0]]),
    model(node("PRelu", "delays c"), c=[0.1]),
    model(node("Where", "c delays delays"), c=[[True], [False]]),
    model(node("Cast", to=TensorProto.DOUBLE)),
    model(node("CumSum", "delays axis"), axis=1),
    model(node("LayerNormalization", "delays c"), c=np.ones(6)),
    model(node("BatchNormalization", "delays c c c c"), c=np.ones(6)),
    model(node("Gemm", "delays c", transB=1), c=np.ones((4, 6))),
    model(node("Gemm", "delays c", transA=1), c=np.ones((1, 4))),
    model(node("Constant", "", "c", value=tensor([2, 3])), node("Reshape", "delays c")),
    model(node("Scaler", domain=ML, offset=[0.0], scale=[2.0])),
    model(node("LinearRegressor", domain=ML, coefficients=[1.0] * 12, intercepts=[0.0] * 2, targets=2)),
    model(tree()),
    compact_tree(),
    _on_cube(node("ArgMin", "x", axis=1, keepdims=0)),
    _on_cube(node("ReduceSum", "x axes", keepdims=1, noop_with_empty_axes=0), axes=[1]),
    _on_cube(node("ReduceMean", "x axes"), axes=[1], opset=18),
    _on_cube(node("TopK", "x k", "y places", axis=1), k=[2]),
    _on_cube(node("Conv", "x c", pads=[2, 0], dilations=[2], strides=[1], group=1), c=np.ones((4, 3, 2))),
    _on_cube(node("Concat", "x x", axis=-2)),
    _on_cube(node("Split", "x", "y z", axis=2)),
    _on_cube(node("Split", "x parts", "y z", axis=1), parts=[1, 2]),
    _on_cube(node("Expand", "x shape"), shape=[4, 1, 1, 1]),
    _on_cube(node("Tile", "x times"), times=[1, 2, 3]),
    _on_cube(node("Pad", "x pads"), pads=[0, 1, 2, 0, 0, 3]),
    _on_cube(node("Reshape", "x shape", allowzero=0), shape=[0, -1, 2]),
    _on_cube(node("Flatten", "x", axis=2)),
    _on_cube(node("Transpose", "x", perm=[0, 2, 1])),
    _on_cube(node("Unsqueeze", "x axes"), node("Squeeze", "y last", "z"), axes=[-1, 1], last=[4]),
    _on_cube(node("Gather", "x places", axis=1), places=[[0, 1], [2, 0]]),
    _on_cube(node("GatherElements", "x places", axis=2), places=[[[0, 1]]]),
    _on_cube(node("Slice", "x starts ends axes steps"), starts=[1, -1], ends=[99, -99], axes=[1, 2], steps=[1, -2]),
    model(  # a shape made from the batch's length
        node("Shape", "delays", "shape", start=0, end=2),
        node("Gather", "shape first", "batch"),
        node("Unsqueeze", "batch zero", "head"),
        node("Slice", "shape one two", "tail"),
        node("Concat", "head two tail", "joined", axis=0),
        node("Cast", "joined", "wanted", to=TensorProto.INT64),
        node("ConstantOfShape", "wanted"),
        first=0,
        zero=[0],
        one=[1],
        two=[2],
    ),
]
