"""Synthetic talkers, and a measure of closeness."""

import numpy as np

RATE = 16000
VOWELS_HZ = np.array([(730, 1090, 2440), (270, 2290, 3010), (300, 870, 2240), (530, 1840, 2480), (570, 840, 2410)])
LOW, HIGH, MIDDLE = (105, 1.0), (215, 1.2), (150, 0.85)


def talker(voice, seconds, seed=0, rate=RATE):
    """Five syllables a second from a voice (pitch in Hz, scale of its formants), at unit power."""
    pitch_hz, formant_scale = voice
    rng = np.random.default_rng([seed, pitch_hz])
    time = np.arange(rate // 5) / rate
    frequencies = np.fft.rfftfreq(len(time), 1 / rate)
    syllables = []
    for _ in range(int(seconds * 5) + 1):
        cycles = pitch_hz * rng.uniform(0.9, 1.1) * time * (1 + rng.uniform(-0.2, 0.2) * time)
        formants = rng.choice(VOWELS_HZ) * formant_scale * rng.uniform(0.95, 1.05, 3)
        tract = (1 / (1 + 1j * (frequencies - formants[:, None]) / 90)).sum(axis=0)
        vowel = np.fft.irfft(np.fft.rfft(cycles % 1 - 0.5) * tract, len(time))
        syllables.append(vowel / vowel.std() * np.hanning(len(time)))
    speech = np.concatenate(syllables)[: round(seconds * rate)]
    return (speech / speech.std()).astype(np.float32)


def conversation(turns, seconds, voices=(LOW, HIGH), rate=RATE):
    """(voices, samples) from turns (who, from, until), in seconds."""
    speech = np.zeros((len(voices), round(seconds * rate)), np.float32)
    for seed, (who, begin, end) in enumerate(turns):
        words = talker(voices[who], end - begin, seed, rate)
        speech[who, round(begin * rate) :][: len(words)] = 0.1 * words
    return speech


def two_bands(seconds, rate=RATE):
    """(2, samples): swelling tones below and above 1 kHz, which a band model separates."""
    time = np.arange(round(seconds * rate)) / rate
    tones = [np.sin(2 * np.pi * hz * time) * (1.2 + np.sin(beat * time)) for hz, beat in ((311.13, 5), (2503.71, 8))]
    return (0.1 * np.stack(tones)).astype(np.float32)


def snr_db(truth, estimate):
    return 10 * np.log10(np.sum(truth**2) / (np.sum((truth - estimate) ** 2) + 1e-30))


def either_way_db(truth, estimates):
    """The SNR with one order of two sources for the whole recording."""
    return max(snr_db(truth, estimates), snr_db(truth, estimates[::-1]))
