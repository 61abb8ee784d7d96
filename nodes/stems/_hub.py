"""Fetching a model from Hugging Face, once.

Demucs's own `get_model` is not used for this. It connects even when the files are in the cache, says nothing
beforehand, and on any failure turns to another host.
"""

import logging
from pathlib import Path

from graphfx import FileError

from ._bags import BAG, SAFETENSORS, Bag

HUB = "hf://"
OFFICIAL_MODELS: dict[str, int | None] = {
    "htdemucs": 84,
    "htdemucs_ft": 336,
    "htdemucs_6s": 55,
    "hdemucs_mmi": 168,
    "mdx": None,
    "mdx_extra": 670,
    "mdx_q": None,
    "mdx_extra_q": None,
    "repro_mdx_a": None,
    "repro_mdx_a_hybrid_only": None,
    "repro_mdx_a_time_only": None,
}
"""With their size in MB. Where it is not known, the hub is asked."""


def fetched(model: str) -> list[Path]:
    """The bag and the networks of an official model, or of hf://owner/name."""
    from demucs.hf import DEFAULT_NAMESPACE, hf_repo_name

    owner, _, name = model.removeprefix(HUB).rpartition("/")
    repository = f"{owner or DEFAULT_NAMESPACE}/{hf_repo_name(name)}"
    try:
        return _cached(repository, name) or _downloaded(repository, name, is_official=not owner)
    except FileError:
        raise
    except Exception as error:  # Those of the client, its HTTP library and its transfer library have no common base.
        cause = str(error.__cause__ or error).strip().partition("\n")[0][:160].rstrip(".")
        raise FileError(
            f"the model {model[:80]} could not be fetched from Hugging Face ({cause}). Check the network connection, "
            f"or copy the files of huggingface.co/{repository} to a folder and pass --set model=./FOLDER."
        ) from None


def _cached(repository: str, name: str) -> list[Path] | None:
    from huggingface_hub import try_to_load_from_cache

    def find(file: str) -> Path | None:
        return Path(found) if isinstance(found := try_to_load_from_cache(repository, file), str) else None

    if (bag := find(name + BAG)) is None:
        return None
    networks = [find(signature + SAFETENSORS) for signature in Bag.read(bag).models]
    return [bag, *filter(None, networks)] if all(networks) else None


def _downloaded(repository: str, name: str, *, is_official: bool) -> list[Path]:
    from huggingface_hub import HfApi, constants, hf_hub_download

    constants.HF_HUB_DISABLE_TELEMETRY = True
    token = False if is_official else None  # Public files need not show the hub who is asking.
    megabytes = OFFICIAL_MODELS.get(name) if is_official else None
    if megabytes is None:
        listed = HfApi().model_info(repository, files_metadata=True, token=token).siblings or ()
        megabytes = round(sum(it.size or 0 for it in listed if it.rfilename.endswith(SAFETENSORS)) / 1e6)
    logging.getLogger("graphfx").warning(
        f"graphfx is fetching the Demucs model {name} (about {megabytes} MB) from {constants.ENDPOINT}/{repository}. "
        f"It is kept in {constants.HF_HUB_CACHE}, so later runs need no network."
    )
    bag = Path(hf_hub_download(repository, name + BAG, token=token))
    signatures = Bag.read(bag).models
    return [bag, *(Path(hf_hub_download(repository, it + SAFETENSORS, token=token)) for it in signatures)]
