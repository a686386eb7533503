"""The plot of `noma-gym trace`."""

import numpy as np
from matplotlib.figure import Figure

from noma_gym.traces import Trace
from noma_train.runtime import journal_style, printable

_WIDTH_INCHES = 7.16  # Two columns of a journal.
_PLOTTED_USERS = 12
_PLOTTED_STRETCHES = 2000


@journal_style()
def draw_trace(loaded: Trace) -> Figure:
    """One panel for each user. A long trace shows the range of each stretch, so fades survive."""
    users = loaded.users[:_PLOTTED_USERS]
    n_samples = len(loaded.snr_db)
    starts = np.arange(0, n_samples, -(-n_samples // _PLOTTED_STRETCHES))
    edges = np.append(starts, n_samples) * (loaded.sample_period_s or 1)
    figure = Figure(figsize=(_WIDTH_INCHES, 1.1 + 0.7 * len(users)), layout="constrained")
    panels = figure.subplots(len(users), sharex=True, sharey=True, squeeze=False)[:, 0]
    for panel, label, snr_db in zip(panels, users, loaded.snr_db.T, strict=False):
        low, high = np.minimum.reduceat(snr_db, starts), np.maximum.reduceat(snr_db, starts)
        panel.plot(np.repeat(edges, 2)[1:-1], np.column_stack([low, high]).ravel(), linewidth=0.7)
        panel.set_title(f"user {printable(label):.80}", loc="left", parse_math=False)
        panel.margins(x=0)
    panels[-1].set_xlabel("time (s)" if loaded.sample_period_s else "sample")
    figure.supylabel("SNR (dB)", size="medium")
    if len(users) < len(loaded.users):
        figure.suptitle(f"The first {len(users)} of {len(loaded.users):,} users")
    return figure
