"""What a lost picture spoils: as FFmpeg's decoder shows it, and as a Video says."""


def decoded(path, lost=None):
    """Each picture's pixels in coding order, or None where the decoder gave none."""
    import av

    pixels, times = {}, []
    with av.open(str(path)) as media:
        stream = media.streams.video[0]
        stream.codec_context.thread_count = 1
        for number, packet in enumerate(media.demux(stream)):
            times += [packet.pts] if packet.size else []
            if number != lost:
                try:
                    frames = stream.codec_context.decode(packet)
                except av.InvalidDataError:
                    continue
                pixels |= {frame.pts: frame.to_ndarray().tobytes() for frame in frames}
    return [pixels.get(time) for time in times]


def differing(path, lost, whole):
    return {n for n, pixels in enumerate(decoded(path, lost)) if pixels != whole[n]}


def spoiled(video, lost):
    bad = {lost}
    for n, (mask, heals) in enumerate(zip(video.needs().tolist(), video.heals(), strict=True)):
        healed = heals and not n - heals <= lost <= n
        if not healed and any(mask >> j & 1 and n - j - 1 in bad for j in range(62)):
            bad.add(n)
    return bad
