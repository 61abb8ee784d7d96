"""The inputs of the fingerprints. They never change, so they share no code with other tests or with the simulator."""

import numpy as np
import scipy.fft

RATE = 16000
VOICE_RATE = 8000


def frozen_random(seed):
    """NumPy promises that this generator, unlike its newer one, gives the same numbers in every release."""
    return np.random.RandomState(seed)


def times(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def music(seconds=4, wow=0.0):
    """A second's pause, then chords of a second each, played with a speed error of `wow` at 1.3 Hz."""
    time = times(seconds)
    beat, since = np.divmod(time + wow / (2 * np.pi * 1.3) * np.sin(2 * np.pi * 1.3 * time), 1)
    roots = 196 * 2 ** (np.array([0, 0, 5, 2, 7, 3, 8, 1])[beat.astype(int) % 8] / 12)
    tones = sum(np.sin(2 * np.pi * k * step * roots * since + k) / k for step in (1, 1.26, 1.5) for k in range(1, 9))
    envelope = np.exp(-since) * np.minimum(1, np.minimum(since, 1 - since) / 0.05) * (beat > 0)
    return 0.08 * tones * envelope + 1e-5 * frozen_random(0).standard_normal(time.size)


def hissing():
    return music() + 0.01 * frozen_random(1).standard_normal(4 * RATE)


def clipped():
    return music().clip(-0.2, 0.2)


def thumping():
    audio, time = music(6), times(0.35)
    pulse = np.exp(-time / 0.05) * np.sin(2 * np.pi * np.cumsum(20 + 40 * np.exp(-time / 0.04)) / RATE)
    for start_s in (1.5, 2.4, 3.3):
        audio[round(start_s * RATE) :][: pulse.size] += 0.5 * pulse
    return audio


def clicking():
    audio, random = music(), frozen_random(2)
    for slot in range(RATE + RATE // 10, audio.size - RATE // 5, RATE // 8):
        audio[slot + random.randint(RATE // 20) :][:4] += random.choice([-1, 1]) * np.array([0.5, -0.4, 0.3, -0.2])
    return audio


def rumbling():
    return music() + 0.03 * np.sin(2 * np.pi * 12 * times(4))


def offset():
    return music() + 0.05


def humming():
    return music() + sum(0.02 / k * np.sin(2 * np.pi * k * 60.1 * times(4)) for k in range(1, 6))


def wavering():
    return music(8, wow=0.008)


def talkers(seconds=3):
    """Two voices: syllables of gliding harmonics and breath."""
    random, time, knots = frozen_random(3), times(seconds, VOICE_RATE), np.arange(0, seconds + 0.2, 0.11)
    rows = []
    for mean_hz in (105, 160):
        pitch_hz = mean_hz * np.exp(np.interp(time, knots, random.uniform(-0.15, 0.15, knots.size)))
        phase = 2 * np.pi * np.cumsum(pitch_hz) / VOICE_RATE
        voiced = sum(np.sin(k * phase + random.uniform(0, 7)) / k**0.8 for k in range(1, 3300 // mean_hz))
        loudness = np.interp(time, knots, random.uniform(-0.6, 1, knots.size)).clip(0) ** 2
        row = loudness * (voiced + 0.1 * random.standard_normal(time.size))
        rows.append(0.05 * row / row.std())
    return np.array(rows)


def one_microphone():
    return talkers().sum(axis=0)


def panned():
    return np.array([[0.92, 0.45], [0.38, 0.89]]) @ talkers()


def delayed():
    first, second = talkers()
    return np.stack([first + 0.5 * np.roll(second, 90), 0.6 * np.roll(first, 130) + 1.1 * second])


def in_a_room():
    sources, length = talkers(6), VOICE_RATE // 8
    responses = frozen_random(4).standard_normal((2, 2, length)) * np.exp(-6 * np.arange(length) / length)
    responses *= 0.5 / np.linalg.norm(responses, axis=-1, keepdims=True)
    responses[0, 0, 0] = responses[0, 1, 4] = responses[1, 1, 0] = responses[1, 0, 4] = 1
    size = sources.shape[1] + length
    images = scipy.fft.irfft(scipy.fft.rfft(responses, size) * scipy.fft.rfft(sources, size)[:, None], size)
    return images.sum(axis=0)[:, : sources.shape[1]]


def gapped():
    audio = hissing()
    for start_s in (1.4, 2.5, 3.3):
        audio[round(start_s * RATE) :][: RATE // 100] = 0
    return audio


def wrapped():
    return (4 * music() + 1) % 2 - 1


def late_channel():
    """Bright sound on two tracks, of which the second is one sample late."""
    audio = music(8) + 0.02 * frozen_random(5).standard_normal(8 * RATE) * np.exp(-8 * (times(8) % 0.5))
    return np.stack([audio, np.roll(audio, 1)])


def uneven_talkers():
    first, second = talkers(8)
    return np.where(times(8, VOICE_RATE) < 4, first, 0.2 * second)


def noisy_talker():
    return talkers()[0] + 0.01 * frozen_random(6).standard_normal(3 * VOICE_RATE)


def popping_talker():
    audio, time = talkers(6)[1] + 3e-4 * frozen_random(7).standard_normal(6 * VOICE_RATE), times(0.15, VOICE_RATE)
    for start_s in (1.5, 4):
        audio[round(start_s * VOICE_RATE) :][: time.size] += 0.6 * np.exp(-time / 0.03) * np.sin(2 * np.pi * 45 * time)
    return audio


def hissing_talker():
    """At RATE, with a loud sibilant in each second."""
    voice, time = 2 * scipy.fft.irfft(scipy.fft.rfft(talkers(6)[0]), 6 * RATE), times(6)
    noise = scipy.fft.rfft(frozen_random(8).standard_normal(time.size)) * (np.arange(3 * RATE + 1) > 6 * 5000)
    sibilant = np.clip(4 - np.abs(time % 1 - 0.5) / 0.02, 0, 1)
    return voice * (1 - sibilant) + 0.25 * sibilant * scipy.fft.irfft(noise)


def two_microphones():
    """The talkers take turns, and each is heard late and faint in the other's microphone."""
    is_first = np.clip(0.5 + 20 * np.sin(np.pi * times(12, VOICE_RATE) / 3), 0, 1)
    first, second = talkers(12) * [is_first, 1 - is_first]
    heard = np.stack([first + 0.18 * np.roll(second, 30), 0.4 * (second + 0.18 * np.roll(first, 34))])
    return heard + 1e-4 * frozen_random(9).standard_normal(heard.shape)


def hesitant_talker():
    voice = talkers(8)[0] * (np.abs(times(8, VOICE_RATE) - 4) > 2)
    return voice + 1e-3 * frozen_random(10).standard_normal(voice.size)
