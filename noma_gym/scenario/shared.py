"""The fields that tasks share, each with its default, help text, check, and when it has an effect.

`help(Scenario)`, the flags, the keys of scenario files and the "no effect" warnings follow from it.
Ranges are far wider than any real cell, and narrow enough that nothing overflows.
"""

import math
from collections.abc import Sequence
from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.fairness import Quotas, VirtualUsers
from noma_gym.radio import CQI_THRESHOLDS_DB, LINKS, MAX_SNR_DB, POWER_RULES
from noma_gym.scenario.declaring import (
    Converted,
    FileForm,
    Inferred,
    Needs,
    Numbers,
    added_group,
    declarations_of,
    fields_class,
    group,
    increasing,
    number,
    whole,
)
from noma_gym.scenario.performance import DiscretePerformance, checked_performance
from noma_gym.scenario.recordings import checked_trace, saved_trace
from noma_gym.support import MAX_HORIZON_SLOTS, MAX_USERS, checks
from noma_gym.traces import load_trace

EDGE_SNR_DB = 10.0

_RADIO = Needs(lambda s: s.performance is None, "beside performance, which bypasses the radio")
_SHARED = Needs(lambda s: s.quotas.sizes.max() > 1, "when no two users share a slot")
_LTE = Needs(lambda s: s.rate == "lte", 'without rate="lte"')
_FIXED = Needs(lambda s: s.power == "fixed", 'without power="fixed"')
_FRACTIONAL = Needs(lambda s: s.power == "fractional", 'without power="fractional"')
_PLACED = Needs(
    lambda s: s.performance is None and s.trace is None and s.mean_snr_db is None,
    "beside mean_snr_db, trace or performance, which replace the users' places",
)
_DROPPED = Needs(lambda s: s.distances_m is None, "beside distances_m")
_RING = Needs(lambda s: s.distances_m is None or s.mobility != "static", "beside distances_m")
_EDGE = Needs(
    lambda s: _RING.holds(s) or not s.is_given("transmit_power_dbm"),
    "beside distances_m and transmit_power_dbm",
)
_POWERED = Needs(
    lambda s: s.is_given("transmit_power_dbm"),
    "without transmit_power_dbm, since edge_snr_db sets the power that makes up for it",
)
_WALKING = Needs(lambda s: s.mobility != "static", 'without mobility="random-walk"')
_SPEED = Needs(lambda s: s.speed_km_h is not None, "without speed_km_h")
_FADING = Needs(lambda s: s.fading != "none", "without fading")
_TIMED = Needs(
    lambda s: s.mobility != "static" or s.doppler_hz is not None or s.trace is not None,
    "without mobility, doppler_hz or a trace",
)
_RECORDED = Needs(
    lambda s: s.trace is not None or isinstance(s.performance, np.ndarray),
    "without a trace or a performance array",
)

_users, _radio = group("Users and demands"), group("Radio")
_channel, _recorded = group("Channel"), group("Recordings and your own utility")
_new_users, _new_radio = added_group("Users and demands"), added_group("Radio")
_new_channel = added_group("Channel")


@fields_class
class SharedFields:
    """Each task's class of fields adds to these."""

    # fmt: off
    n_users: Inferred[int] = _users(
        None, "Users in a cell (5, unless another field gives their number).", whole(1, MAX_USERS))
    max_active: Inferred[int] = _users(
        None, "Most users in one slot, the paper's N_max; 1 is OMA (2).", whole(1, MAX_USERS))
    virtual_users: Converted[Sequence[Sequence[int]] | np.ndarray | None, VirtualUsers] = _users(
        None,
        "The sets of users that can share a slot, such as '[[0],[1],[0,1]]', in the order of the "
        "actions (all sets of up to max_active users, the smaller ones first).")
    min_share: Numbers = _users(
        None,
        "Least fraction of the slots for a user: one for all, or a list such as 0.1,0.4,0.3 (1/n).")
    max_share: Numbers = _users(
        1.0, "Largest fraction of the slots for a user: one for all, or a list.")
    horizon: int = _users(1000, "Slots in an episode.", whole(1, MAX_HORIZON_SLOTS))
    fairness_window: Inferred[int] = _new_users(
        None, "Slots in which the shares must hold; it must divide the horizon (the horizon).",
        whole(1, MAX_HORIZON_SLOTS))
    penalty: Inferred[float] = _users(
        None, "Price of one slot of violation, in the utility's unit (max_performance).",
        number(0, math.inf))

    link: str = _radio(
        "downlink", "Direction of transmission, which sets the SINR equation.", None, _RADIO,
        _SHARED, choices=LINKS)
    power: str = _new_radio(
        "max-min", "Rule by which a set's members share the power.", None, _RADIO, _SHARED,
        choices=POWER_RULES)
    power_ratio: float = _new_radio(
        4.0, "With fixed power, a member's power over that of the next stronger one.",
        number(0.001, 1000), _FIXED)
    power_decay: float = _new_radio(
        0.6, "With fractional power (FTPA), a member's power is in proportion to SNR^-decay.",
        number(0, 4), _FRACTIONAL)
    sic_residual: float = _new_radio(
        0.0, "Fraction of a cancelled signal that remains as interference.", number(0, 1), _RADIO,
        _SHARED)
    rate: str = _radio(
        "shannon",
        "From SINR to rate: log2(1 + SINR), or the efficiency of the highest CQI reached.", None,
        _RADIO, choices=("shannon", "lte"))
    max_rate: float | None = _radio(
        6.0, "Cap on each user's rate in bps/Hz, or none.", number(0.001, 1000, allows_none=True),
        _RADIO)
    cqi_thresholds_db: Numbers = _radio(
        CQI_THRESHOLDS_DB, "SINRs needed for LTE's CQI 1 to 15 (-6.934 to 19.83).",
        increasing(15, 15, MAX_SNR_DB), _RADIO, _LTE)
    bandwidth_hz: float = _radio(
        10e6, "Width of the band, which sets the noise power and turns bps/Hz into throughput.",
        number(1, 1e12), _RADIO)
    slot_s: float = _radio(1e-3, "Length of a slot.", number(1e-9, 1e6), _TIMED)

    placement: str = _channel(
        "radius", "What dropped users are uniform in.", None, _PLACED, _DROPPED,
        choices=("radius", "area"))
    inner_radius_m: float = _channel(
        20.0, "Least distance of a user from its site.", number(0.001, 1e8), _PLACED, _RING)
    outer_radius_m: float = _channel(
        100.0, "Distance of the cell's edge from its site.", number(0.001, 1e8), _PLACED, _EDGE)
    distances_m: Converted[ArrayLike | None, tuple[float, ...] | None] = _new_channel(
        None, "Each user's distance, in place of the drop; angles and shadowing are still drawn.")
    shadowing_db: float = _channel(
        8.0, "Standard deviation of log-normal shadowing, which is fixed for a user's episode.",
        number(0, 30), _PLACED)
    path_loss_exponent: float = _new_channel(
        3.76, "Path loss grows with this power of the distance.", number(0, 10), _PLACED)
    path_loss_at_1km_db: float = _new_channel(
        128.1, "Path loss at 1 km; it matters only with transmit_power_dbm.", number(0, 300),
        _PLACED, _POWERED)
    edge_snr_db: Inferred[float] = _channel(
        None, "Mean SNR at the edge before shadowing, which sets the transmit power (10).",
        number(-100, 100),
        Needs(lambda s: _PLACED.holds(s) or s.edge_snr_db == EDGE_SNR_DB, _PLACED.otherwise))
    transmit_power_dbm: Inferred[float] = _new_channel(
        None, "Transmit power, in place of edge_snr_db (follows from it).", number(-200, 200),
        _PLACED)
    noise_figure_db: float = _new_channel(
        9.0,
        "Receiver noise above the thermal -174 dBm/Hz; it matters only with transmit_power_dbm.",
        number(0, 100), _PLACED, _POWERED)
    mean_snr_db: Any = _channel(
        None,
        "Each user's mean SNR, such as 20,10,0, in place of the drop; with several cells, an "
        "array of cells x users x sites.")
    mobility: str = _channel("static", "How users move.", choices=("static", "random-walk"))
    min_speed_m_s: float = _channel(
        1.0, "Least speed of a step of the walk.", number(0, 1e6), _WALKING)
    max_speed_m_s: float = _channel(
        10.0, "Largest speed of a step of the walk.", number(0, 1e6), _WALKING)
    fading: Inferred[str] = _channel(
        None, "Small-scale fading (rayleigh, or none when a trace replays).", None, _RADIO,
        choices=("rayleigh", "none"))
    rician_k_db: float | None = _new_channel(
        None, "Adds a line of sight with this power over that of the scatter.", number(-100, 100),
        _RADIO, _FADING)
    doppler_hz: float | None = _channel(
        None, "Largest Doppler shift, which correlates the fading over time.", number(0, 1e9))
    speed_km_h: float | None = _new_channel(
        None, "Speed, in place of doppler_hz. It moves the fading, and not the users.",
        number(0, 1e5))
    carrier_hz: float = _new_channel(
        2e9, "Turns speed_km_h into doppler_hz; the path loss stays.", number(1e3, 1e13), _SPEED)

    trace: Any = _recorded(
        None, "SNRs to replay: a load_trace result, or an array of samples x users in dB.",
        checked_trace, file=FileForm(saved_trace, load_trace))
    trace_mode: str | None = _recorded(
        None,
        "Replay one sample a slot, or follow the mean in real time with fading on top (from the "
        "sample period).", choices=("replay", "mean"))
    trace_period_s: float | None = _recorded(
        None, "Time between a trace's samples (its own, or slot_s).", checks.positive)
    trace_part: Inferred[str] = _recorded(
        None, "The part of a recording that episodes are cut from (all).",
        choices=("all", "train", "eval"))
    train_fraction: float = _recorded(
        0.7, "Fraction of a recording, from its start, that is the train part.", number(0, 1),
        _RECORDED)
    performance: Any = _recorded(
        None,
        "The sets' values, in place of the radio: an array or .npy file of slots x virtual users, "
        "a DiscretePerformance, or a sampler (in text, module:name).", checked_performance,
        file=FileForm(DiscretePerformance))
    max_performance: Inferred[float] = _recorded(
        None,
        "The largest performance value M, which scales observations and rewards (inferred, but a "
        "sampler needs it).", checks.positive)
    # fmt: on

    quotas: Quotas = field(init=False)
    # Each name, what was asked and what it became. It is a field so that `dataclasses.replace`
    # passes it on, and `documented` keeps it out of the signature.
    _inferred: tuple[tuple[str, object, object], ...] = ()

    def given_fields(self) -> dict[str, Any]:
        """The fields as they were asked for: None where inferred, one number for all users."""
        asked = {name: value for name, value, _ in self._inferred}
        return {name: getattr(self, name) for name in declarations_of(type(self))} | asked

    def is_given(self, name: str) -> bool:
        """Whether a field was set to something other than its default."""
        return declarations_of(type(self))[name].is_changed(self.given_fields()[name])

    @property
    def has_windows(self) -> bool:
        """Whether the shares must hold in windows that are shorter than the episode."""
        return self.fairness_window < self.horizon
