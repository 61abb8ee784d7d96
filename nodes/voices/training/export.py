"""A trained network as one self-contained ONNX file."""

import io
import warnings
from collections.abc import Mapping

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper

from ..contract import INPUT, LENGTH_MULTIPLE, OUTPUT, VERSION, VERSION_KEY
from .networks import Network

OPSET = 17
SMALLEST_HALVED = 1024


def to_onnx(network: Network, facts: Mapping[str, object]) -> bytes:
    """The model, with `facts` about its training as metadata."""
    traced = io.BytesIO()
    example = torch.ones(1, network.channels, 4 * LENGTH_MULTIPLE)
    with warnings.catch_warnings():
        # The tracing exporter needs no further package, but warns of its age and of every LSTM.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network.eval(),
            (example,),
            traced,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=OPSET,
            input_names=[INPUT],
            output_names=[OUTPUT],
            dynamic_axes={INPUT: {2: "samples"}},
        )
    model = onnx.load_from_string(traced.getvalue())
    shape = (1, network.sources, network.channels, "samples")
    model.graph.output[0].CopyFrom(helper.make_tensor_value_info(OUTPUT, onnx.TensorProto.FLOAT, shape))
    _halve_weights(model.graph)
    helper.set_model_props(model, {name: str(fact) for name, fact in {VERSION_KEY: VERSION, **facts}.items()})
    return bytes(model.SerializeToString())


def _halve_weights(graph: onnx.GraphProto) -> None:
    """Store large tensors as float16. ONNX Runtime widens them once, on loading."""
    for tensor in graph.initializer:
        weights, name = numpy_helper.to_array(tensor), tensor.name
        if weights.dtype == np.float32 and weights.size >= SMALLEST_HALVED:
            tensor.CopyFrom(numpy_helper.from_array(weights.astype(np.float16), f"{name}.half"))
            graph.node.insert(0, helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT))
