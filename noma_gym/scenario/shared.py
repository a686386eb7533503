"""The fields that tasks share, each with its default, help text, check, and when it has an effect.

The command-line flags, the keys of scenario files and the "no effect" warnings follow from this.
Ranges are far wider than any real cell, and narrow enough that nothing overflows.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from noma_gym.fairness import Quotas, VirtualUsers
from noma_gym.radio import CQI_THRESHOLDS_DB, LINKS, MAX_SNR_DB, POWER_RULES
from noma_gym.scenario.declaring import (
    FileForm,
    Needs,
    added_group,
    declarations_of,
    group,
    increasing,
    number,
    or_none,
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


# ruff: noqa: RUF009 (these calls return dataclass fields)
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SharedFields:
    """Each task's class of fields adds to these."""

    # fmt: off
    n_users: int = _users(None, "Users in the cell (5).", whole(1, MAX_USERS))
    max_active: int = _users(None, "Most users in one slot; 1 is OMA (2).", whole(1, MAX_USERS))
    virtual_users: VirtualUsers = _users(
        None, "The sets that can share a slot, such as '[[0],[1],[0,1]]' (all).")
    min_share: Any = _users(None, "One for all users, or a list such as 0.1,0.4,0.3 (1/n).")
    max_share: Any = _users(1.0, "One for all users, or a list.")
    horizon: int = _users(1000, "Slots in an episode.", whole(1, MAX_HORIZON_SLOTS))
    fairness_window: int = _new_users(
        None, "Slots in which the shares must hold (the horizon).", whole(1, MAX_HORIZON_SLOTS))
    penalty: float = _users(
        None, "Price of one slot of violation (max_performance).", number(0, math.inf))

    link: str = _radio("downlink", "Who transmits.", None, _RADIO, _SHARED, choices=LINKS)
    power: str = _new_radio(
        "max-min", "How members share the power.", None, _RADIO, _SHARED, choices=POWER_RULES)
    power_ratio: float = _new_radio(
        4.0, "A member's power over that of the next stronger one.", number(0.001, 1000), _FIXED)
    power_decay: float = _new_radio(
        0.6, "Power is in proportion to SNR^-decay.", number(0, 4), _FRACTIONAL)
    sic_residual: float = _new_radio(
        0.0, "The fraction of a cancelled signal that remains.", number(0, 1), _RADIO, _SHARED)
    rate: str = _radio("shannon", "From SINR to rate.", None, _RADIO, choices=("shannon", "lte"))
    max_rate: float | None = _radio(
        6.0, "Cap for each user in bps/Hz, or none.", or_none(number(0.001, 1000)), _RADIO)
    cqi_thresholds_db: tuple[float, ...] = _radio(
        CQI_THRESHOLDS_DB, "SINR needed for LTE's CQI 1 to 15.", increasing(15, 15, MAX_SNR_DB),
        _RADIO, _LTE)
    bandwidth_hz: float = _radio(10e6, "Sets noise and throughput.", number(1, 1e12), _RADIO)
    slot_s: float = _radio(1e-3, "Length of a slot.", number(1e-9, 1e6), _TIMED)

    placement: str = _channel(
        "radius", "What users are uniform in.", None, _PLACED, _DROPPED, choices=("radius", "area"))
    inner_radius_m: float = _channel(20.0, "Nearest user.", number(0.001, 1e8), _PLACED, _RING)
    outer_radius_m: float = _channel(100.0, "Cell edge.", number(0.001, 1e8), _PLACED, _EDGE)
    distances_m: Any = _new_channel(None, "One for each user, in place of the drop.")
    shadowing_db: float = _channel(8.0, "Standard deviation.", number(0, 30), _PLACED)
    path_loss_exponent: float = _new_channel(
        3.76, "Loss grows with this power of the distance.", number(0, 10), _PLACED)
    path_loss_at_1km_db: float = _new_channel(
        128.1, "Loss at 1 km.", number(0, 300), _PLACED, _POWERED)
    edge_snr_db: float = _channel(
        None, "Mean SNR at the edge, before shadowing (10).", number(-100, 100),
        Needs(lambda s: _PLACED.holds(s) or s.edge_snr_db == EDGE_SNR_DB, _PLACED.otherwise))
    transmit_power_dbm: float = _new_channel(
        None, "In place of edge_snr_db (follows from it).", number(-200, 200), _PLACED)
    mean_snr_db: Any = _channel(None, "A fixed cell, such as 20,10,0.")
    mobility: str = _channel("static", "How users move.", choices=("static", "random-walk"))
    min_speed_m_s: float = _channel(1.0, "Slowest step of the walk.", number(0, 1e6), _WALKING)
    max_speed_m_s: float = _channel(10.0, "Fastest step of the walk.", number(0, 1e6), _WALKING)
    fading: str = _channel(
        None, "Small-scale fading (rayleigh, or none when a trace replays).", None, _RADIO,
        choices=("rayleigh", "none"))
    rician_k_db: float | None = _new_channel(
        None, "Power of a line of sight over that of the scatter.", number(-100, 100), _RADIO,
        _FADING)
    doppler_hz: float | None = _channel(None, "Correlates the fading over time.", number(0, 1e9))
    speed_km_h: float | None = _new_channel(
        None, "In place of doppler_hz. It moves the fading, and not the users.", number(0, 1e5))
    carrier_hz: float = _new_channel(
        2e9, "Turns speed_km_h into doppler_hz; the path loss stays.", number(1e3, 1e13), _SPEED)

    trace: Any = _recorded(
        None, "Logs of SNRs to replay.", checked_trace, file=FileForm(saved_trace, load_trace))
    trace_mode: str | None = _recorded(
        None, "One sample a slot, or real time with fading on top (from the sample period).",
        choices=("replay", "mean"))
    trace_period_s: float | None = _recorded(
        None, "Time between samples, if the trace does not say.", checks.positive)
    trace_part: str = _recorded(
        None, "The part that episodes are cut from (all).", choices=("all", "train", "eval"))
    train_fraction: float = _recorded(0.7, "Part kept for training.", number(0, 1), _RECORDED)
    performance: Any = _recorded(
        None, "Bypass the radio: a .npy file, or a sampler as module:name.", checked_performance,
        file=FileForm(DiscretePerformance))
    max_performance: float = _recorded(
        None, "The largest performance value; a sampler needs it.", checks.positive)
    # fmt: on

    quotas: Quotas = field(init=False)
    _inferred: tuple[tuple[str, object, object], ...] = ()  # name, what was asked, what it became

    def given_fields(self) -> dict[str, Any]:
        """The fields as they were asked for: None where inferred, one number for all users."""
        asked = {name: value for name, value, _ in self._inferred}
        return {name: getattr(self, name) for name in declarations_of(type(self))} | asked

    def is_given(self, name: str) -> bool:
        """Whether a field was set to something other than its default."""
        return declarations_of(type(self))[name].is_changed(self.given_fields()[name])

    @property
    def has_windows(self) -> bool:
        return self.fairness_window < self.horizon
