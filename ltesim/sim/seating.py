"""One cell's part of a network's frame.

A cell's scheduler sees every device that the cell can ever serve, always in the same place, so it
can keep state by device. One that is served elsewhere has no demand, no gain and does not listen.
"""

import numpy as np

from ltesim.arrays import IntArray, read_only
from ltesim.frame.model import Frame, context_of, trusted_frame, with_devices
from ltesim.sim.air.downlink import Downlink


def cell_frame(
    whole: Frame, cell: int, seats: IntArray, serving: IntArray, downlink: Downlink
) -> Frame:
    frame, here = with_devices(whole, seats), serving[seats] == cell
    fields, context = vars(frame), context_of(frame)
    if not here.all():
        for name in ("demand_bits", "gain", "listening"):
            fields[name] = read_only((fields[name].T * here).T.copy())
        rows, flows = here[frame.queue["device"]], context.flows.copy()
        flows["bits"] *= here[flows["device"]]
        fields["queue"] = read_only(frame.queue[rows])
        context = context._replace(
            flows=read_only(flows),
            queue_flow=read_only(context.queue_flow[rows]),
            queue_type=read_only(context.queue_type[rows]),
        )
    if downlink.resending:
        owner, power_w = downlink.retransmissions(cell, whole.index)
        due = (owner >= 0) & (serving[owner] == cell)
        context = context._replace(
            resend_owner=read_only(np.where(due, np.searchsorted(seats, owner), -1)),
            resend_w=read_only(power_w * due),
        )
    fields["max_power_w"], fields["_curve"] = downlink.max_power_w(cell), downlink.curve
    fields["_context"] = context._replace(limits=downlink.limits(cell))
    return trusted_frame(fields)
