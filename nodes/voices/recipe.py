"""The recipe that puts a trained model to work."""

from typing import Any

SOURCES_MEANING = "How many voices there are. Leave it out for as many as the model separates."


def recipe_for(model: str, *, name: str, description: str) -> dict[str, Any]:
    """`model` is the model file as the recipe refers to it."""
    return {
        "graphfx": 1,
        "name": name,
        "description": description,
        "parameters": {"sources": {"default": None, "description": SOURCES_MEANING}},
        "nodes": {
            "network": {
                "type": "voice_network",
                "params": {"model": model, "sources": {"param": "sources"}},
                "inputs": {"audio": "input"},
            },
            "voiceprints": {"type": "learn_voiceprints", "inputs": {"sources": "network"}},
            "follow": {"type": "follow_voices", "inputs": {"sources": "network", "voiceprints": "voiceprints"}},
            "turns": {"type": "speaker_turns", "inputs": {"sources": "follow"}},
        },
        "outputs": {"sources": "follow", "turns": "turns"},
    }
