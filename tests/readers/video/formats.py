"""One clip of ten pictures at 25 a second, written out as each program would write it."""

import json

TYPES = "IPBBPBBIBB"
DISPLAY = [0, 3, 1, 2, 6, 4, 5, 9, 7, 8]
BYTES = [14021, 2503, 310, 295, 2240, 467, 333, 13007, 1350, 287]

CODED = list(zip(range(10), DISPLAY, TYPES, BYTES, strict=True))
SHOWN = sorted(CODED, key=lambda picture: picture[1])


def _text(row, pictures=CODED, top="", bottom=""):
    return top + "".join(row(*picture) + "\n" for picture in pictures) + bottom


def _frames():
    for n, d, t, size in SHOWN:
        yield {"media_type": "audio", "stream_index": 1, "pts_time": "0.0", "pkt_size": "99"}
        yield {
            "media_type": "video",
            "stream_index": 0,
            "pts_time": f"{d / 25:.6f}",
            "pkt_pos": str(48 + sum(BYTES[:n])),
            "pkt_size": str(size),
            "pict_type": t,
        }


def _flags(t):
    return "K__" if t == "I" else "___"


FILES = {
    "asu-verbose": _text(
        lambda n, d, t, size: (
            f"{d}\t{d * 40}.00\t{t if n else 'IDR'}\t{8 * size}\t38.1\t40.2\t41.3"
        ),
        top="# Frame   Time [ms]   Type   Size [Bit]   PSNR-Y [dB]   PSNR-U [dB]   PSNR-V [dB]\n",
    ),
    "evalvid": _text(
        lambda n, d, t, size: (
            f"{n + 1}\t{t if n else 'H'}\t{size}\t{size // 1000 + 1}\t{n / 25 + n % 2 / 1e3:.3f}"
        )
    ),
    "ns3": _text(lambda n, d, t, size: f"{n + 1}\t\t{t}\t\t{d * 40}\t\t{size}"),
    "ns3, spaces": _text(lambda n, d, t, size: f"{n + 1:4} {t} {d * 40:6} {size:6}"),
    "table, TU Berlin's header": _text(
        lambda n, d, t, size: f"{n + 1}\t\t{t}\t\t{d * 40}\t\t{size}",
        top="Frame No.\tFrametype\tTime[ms]\tLength [byte]\n" + "-" * 40 + "\n",
    ),
    "lte-sim": _text(
        lambda n, d, t, size: f"{d + 1}\t {t}\t{d * 40}\t{size}", SHOWN, "", "\t \t\n"
    ),
    "simu5g": _text(
        lambda n, d, t, size: f"{8 * size}\tbits\t{t}-Frame",
        top="25\t[frames/second]\tFrame Rate\n0\t[seconds]\tInitial Delay\n",
    ),
    "x264-stats": _text(
        lambda n, d, t, size: (
            f"in:{d} out:{n} type:{t.lower() if n and t != 'P' else t} dur:2 cpbdur:2 q:25,10 "
            f"aq:20,00 tex:{8 * size - 300} mv:200 misc:100 imb:0 pmb:9 smb:90 d:- ref:0 ;"
        ),
        top="#options: 176x144 fps=25/1 timebase=1/25 bitdepth=8 cabac=1\n",
    ),
    "x264-log": _text(
        lambda n, d, t, size: (
            f"x264 [debug]: frame={n:4} QP=30.00 NAL={0 if t == 'B' else 2} Slice:{t} "
            f"Poc:{2 * d:<3} I:0    P:9    SKIP:90   size={size} bytes"
        ),
        top="y4m [info]: 176x144p 0:0 @ 25/1 fps (cfr)\n",
        bottom="x264 [info]: frame I:2  Avg QP:30.00  size: 13514\nencoded 10 frames, 900.00 fps\n",
    ),
    "jm": _text(
        lambda n, d, t, size: (
            f"{d:05}({t if n else 'IDR':^3}){8 * size:8}   30  35.000  38.000  39.000        40"
            f"       5    FRM    {0 if t == 'B' else 2}"
        ),
        top=" Freq. for encoded bitstream       : 25.00\nFrame  Bit/pic  QP\n00000(NVB)     176 \n",
        bottom="     Rmin     Bmin     Fmin \n    10710    11168    11168 \n",
    ),
    "ffprobe-json": json.dumps({"frames": list(_frames())}, indent=2),
    "ffprobe-json, packets": json.dumps(
        {
            "packets": [
                {"codec_type": "video", "pts_time": str(d / 25), "size": str(s), "flags": _flags(t)}
                for _, d, t, s in CODED
            ]
        },
        indent=2,
    ),
    "ffprobe-csv": _text(
        lambda n, d, t, size: f"frame,{d / 25:.6f},{size},{t}" + ("" if n else ",side_data,\n"),
        SHOWN,
    ),
    "ffprobe-csv, no section names": _text(lambda n, d, t, s: f"{d / 25:.6f},{s},{t}", SHOWN),
    "ffprobe-csv, every field": _text(
        lambda n, d, t, size: (
            f"frame,video,0,{int(t == 'I')},{d * 512},{d / 25:.6f},N/A,N/A,512,0.040000,"
            f"{48 + sum(BYTES[:n])},{size},176,144,yuv420p,1:1,{t},{n},0,0\n"
            f"frame,audio,1,1,{d * 1024},{d / 47:.6f},N/A,N/A,1024,0.021333,77,{90 + n},fltp,1024"
        ),
        SHOWN,
    ),
    "ffprobe-csv, packets": _text(
        lambda n, d, t, size: (
            f"packet,video,0,{d * 512},{d / 25:.6f},{(n - 1) * 512},{(n - 1) / 25:.6f},"
            f"512,0.040000,{size},{48 + sum(BYTES[:n])},{_flags(t)}"
        )
    ),
    "ffprobe-csv, compact": _text(
        lambda n, d, t, size: f"frame|pts_time={d / 25:.6f}|pkt_size={size}|pict_type={t}", SHOWN
    ),
    "ffprobe-csv, blocks": _text(
        lambda n, d, t, s: f"[FRAME]\npts_time={d / 25}\npkt_size={s}\npict_type={t}\n[/FRAME]",
        SHOWN,
    ),
    "table": _text(
        lambda n, d, t, size: f"{d},{t},{size},{d / 25}", SHOWN, "frame,type,size_bytes,time_s\n"
    ),
    "table, coding order": _text(
        lambda n, d, t, size: f"{d * 40},{8 * size},{t}", top="Time (ms),Bits,Picture type\n"
    ),
}
TERSE = _text(lambda n, d, t, size: f"{8 * size}\t38.{n + 1}", SHOWN)
