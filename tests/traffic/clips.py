"""Small clips for tests. They need PyAV."""

from fractions import Fraction

import numpy as np


def encode_clip(
    path, *, pictures=30, fps=25, x264="", codec="libx264", sound=False, settings=None, noise=0
):
    """Encode a moving pattern into the container that the suffix names.

    By default a GOP is 12 pictures with two B pictures between the others. Returns what the
    encoder made of each picture, in coding order, as (bytes, display position).
    """
    import av

    made, rng = [], np.random.default_rng(0)
    pattern = rng.integers(0, 255, (12, 16, 3), np.uint8)
    pattern = pattern.repeat(4, axis=0).repeat(4, axis=1)
    with av.open(str(path), "w", format="h264" if path.suffix == ".264" else None) as media:
        stream = media.add_stream(codec, rate=Fraction(fps))
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 64, 48, "yuv420p"
        if codec == "libx264":
            fixed = "keyint=12:scenecut=0:bframes=2:b-adapt=0:b-pyramid=none:threads=1"
            encoder.options = {"x264-params": f"{fixed}:{x264}".rstrip(":")}
        else:
            encoder.options = settings or {}
        audio = media.add_stream("aac", rate=8000, layout="mono") if sound else None
        for number in range(pictures + 1):
            frame = None
            if number < pictures:
                pixels = np.roll(pattern, number, axis=1) + rng.normal(0, noise, pattern.shape)
                frame = av.VideoFrame.from_ndarray(pixels.clip(0, 255).astype(np.uint8), "rgb24")
                frame.pts = number
            for packet in stream.encode(frame):
                made.append((packet.size, packet.pts))
                media.mux(packet)
        if audio:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.float32), "fltp", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            media.mux([*audio.encode(silence), *audio.encode(None)])
    return made
