"""What a run's flows got, summed up so that no kind of traffic hides the loss of another."""

from collections import defaultdict

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.results.battery import share
from ltesim.results.tables import VIEWING, Rows

_MISSES = ("late_pictures", "undecodable_pictures", "lost_pictures")
_MEANS = (*VIEWING, "switches", "qoe", "quality", "watched_s", "file_kbps")


def delivery_summary(flows: Rows, duration_s: float) -> dict[str, float | None]:
    """The delivered share is of live traffic; without any, of downloads that end; else of all."""
    offered, delivered = np.asarray(flows["offered_bits"]), np.asarray(flows["delivered_bits"])
    live, kind = np.asarray(flows["live"], bool), np.asarray(flows["traffic"], str)
    judged = next((x for x in (live, kind != "full-buffer") if offered[x].any()), slice(None))
    kinds: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(flows["group"], flows["name"], strict=True)):
        if live[row] and offered[row]:
            kinds[key].append(row)
    shares = [float(delivered[rows].sum() / offered[rows].sum()) for rows in kinds.values()]
    downloads = ~live & (kind != "stream")
    wasted = flows["wasted_bits"]
    missed = sum(np.sum(flows[name]) for name in _MISSES)
    return {
        "delivered_share": share(delivered[judged].sum(), offered[judged].sum()),
        "worst_flow_share": min(shares) if len(shares) > 1 else None,
        "missed_share": share(missed, np.sum(flows["pictures"])) or 0.0,
        "download_mbps": share(delivered[downloads].sum() / 1e6, duration_s * downloads.any()),
        **{name: _mean(flows[name]) for name in _MEANS},
        "wasted_bits": None if _mean(wasted) is None else float(np.nansum(wasted)),
    }


def _mean(values: FloatArray) -> float | None:
    known = values[~np.isnan(values)]
    return share(known.sum(), len(known))
