"""Draws docs/before-and-after.png: the demo's worn tune, restored, and what was removed."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import signal

import graphfx
from graphfx.cli import demo_audio

PICTURE = Path(__file__).parents[1] / "docs" / "before-and-after.png"
WIDTH, HEIGHT, GAP = 400, 240, 6
SECONDS, LOWEST_HZ, HIGHEST_HZ, LOWEST_DB, HIGHEST_DB = 4, 35, 16000, -90, -25
COLOURS = np.array([(8, 4, 24), (80, 18, 110), (190, 55, 85), (248, 150, 30), (252, 250, 190)])


def spectrogram(audio, title):
    hertz, _, power = signal.spectrogram(audio, demo_audio.RATE, "hann", 2048, 1792, scaling="spectrum")
    rows = np.geomspace(HIGHEST_HZ, LOWEST_HZ, HEIGHT)
    level_db = np.transpose([np.interp(rows, hertz, frame) for frame in 10 * np.log10(power.T + 1e-20)])
    stops_db = np.linspace(LOWEST_DB, HIGHEST_DB, len(COLOURS))
    pixels = np.stack([np.interp(level_db, stops_db, primary) for primary in COLOURS.T], axis=-1)
    image = Image.fromarray(pixels.astype(np.uint8)).resize((WIDTH, HEIGHT))
    ImageDraw.Draw(image).text((8, 6), title, "white", ImageFont.load_default(18), stroke_width=2, stroke_fill="black")
    return image


if __name__ == "__main__":
    worn = demo_audio.worn(demo_audio.panned(demo_audio.instruments()).sum(axis=0))
    result = graphfx.load("restore").run(worn, demo_audio.RATE)
    panels = {"before": worn, "after restore": result["audio"], "removed": result["removed"]}
    sheet = Image.new("RGB", (len(panels) * (WIDTH + GAP) - GAP, HEIGHT), "white")
    for place, (title, audio) in enumerate(panels.items()):
        sheet.paste(spectrogram(audio[0, : SECONDS * demo_audio.RATE], title), (place * (WIDTH + GAP), 0))
    sheet.quantize(64).save(PICTURE, optimize=True)
