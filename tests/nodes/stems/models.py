"""Demucs's real architectures, made tiny and given random weights, in the files that its own loaders read."""

import json
from functools import cache

import torch
from demucs.demucs import Demucs
from demucs.hdemucs import HDemucs
from demucs.htdemucs import HTDemucs
from safetensors.torch import save_file

RATE, SEGMENT = 8000, 6000
STEMS = ("drums", "bass", "other", "vocals")
_SIZES = {
    HTDemucs: {"channels": 4, "depth": 2, "nfft": 256, "t_layers": 2, "t_heads": 1, "dconv_mode": 0},
    HDemucs: {"channels": 4, "depth": 4, "nfft": 256, "dconv_mode": 0},
    Demucs: {"channels": 4, "depth": 3, "dconv_mode": 0},
}


@cache
def tiny(kind=HTDemucs, stems=STEMS, seed=0, **changes):
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return kind(list(stems), **{"samplerate": RATE, "segment": SEGMENT / RATE} | _SIZES[kind] | changes).eval()


def write(path, model):
    """As a .safetensors or a .th file, by the suffix."""
    path.parent.mkdir(parents=True, exist_ok=True)
    kind, (args, kwargs) = type(model), model._init_args_kwargs
    if path.suffix == ".th":
        torch.save({"klass": kind, "args": args, "kwargs": kwargs, "state": model.state_dict()}, path)
    else:
        klass = f"{kind.__module__}.{kind.__name__}"
        save_file(model.state_dict(), path, {"klass": klass, "args": json.dumps(args), "kwargs": json.dumps(kwargs)})
    return path


def write_bag(folder, name="mine", model=None):
    """Laid out like a repository of the authors'."""
    write(folder / "abcd1234.safetensors", model or tiny())
    (folder / f"{name}.yaml").write_text("models: ['abcd1234']\n")
    return folder
