"""Mean SNR (linear) from where the users are: drops, path loss, shadowing and mobility."""

import numpy as np
from scipy.special import ndtri

from noma_gym.channel.stage import Stage
from noma_gym.numerics import Stream, compiled, uniforms
from noma_gym.radio import MAX_SNR_DB, linear, path_loss_db
from noma_gym.scenario import Scenario


def ring_distances_m(scenario: Scenario, draws: np.ndarray) -> np.ndarray:
    """From uniform draws to distances from the site, as `placement` spreads them."""
    power = 2 if scenario.placement == "area" else 1
    inner, outer = scenario.inner_radius_m**power, scenario.outer_radius_m**power
    return (inner + draws * (outer - inner)) ** (1 / power)


def snr_at_distances(
    scenario: Scenario, distances_m: np.ndarray, shadowing_db: np.ndarray
) -> np.ndarray:
    loss_db = path_loss_db(distances_m, scenario.path_loss_exponent, scenario.path_loss_at_1km_db)
    snr_db = scenario.transmit_power_dbm - scenario.noise_dbm - loss_db + shadowing_db
    return linear(np.minimum(np.maximum(snr_db, -MAX_SNR_DB), MAX_SNR_DB)).astype(np.float32)


class FixedCell(Stage):
    """The scenario's `mean_snr_db`, in every episode."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        mean_snr = linear(self.scenario.mean_snr_db).astype(np.float32)
        return np.tile(mean_snr, (len(rows), self.block_slots, 1))


class Drop(Stage):
    """Users placed anew each episode, in the ring or at `distances_m`, with their own shadowing."""

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        self._places_m = np.zeros((batch, scenario.n_users), np.complex128)
        self._shadowing_db = np.zeros((batch, 1, scenario.n_users))
        self._mean_snr = np.zeros((batch, block_slots, scenario.n_users), np.float32)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        super().start(rows, keys)
        scenario = self.scenario
        draws = uniforms(keys, Stream.DROP, (scenario.n_users, 3))
        radial, angular, shadow = draws.transpose(2, 0, 1)
        distance_m = ring_distances_m(scenario, radial)
        if scenario.distances_m is not None:
            distance_m[:] = scenario.distances_m
        self._places_m[rows] = distance_m * np.exp(2j * np.pi * angular)
        self._shadowing_db[rows, 0] = scenario.shadowing_db * ndtri(shadow)
        self._mean_snr[rows] = self._snr_at(rows, distance_m[:, None])

    def _snr_at(self, rows: np.ndarray, distance_m: np.ndarray) -> np.ndarray:
        return snr_at_distances(self.scenario, distance_m, self._shadowing_db[rows])

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        return self._mean_snr[rows]

    def before(self, rows: np.ndarray, period_slots: int, count: int) -> np.ndarray:
        return self._mean_snr[rows, :1].repeat(count, axis=1)  # a walk starts at slot 0

    def positions_m(self, row: int, slot: int) -> np.ndarray:
        return self._places_m[row].view(np.float64).reshape(-1, 2).copy()


@compiled
def _walk(
    places_m: np.ndarray,
    draws: np.ndarray,
    stride_m: tuple[float, float],
    ring_m: tuple[float, float],
    path_m: np.ndarray,
) -> None:
    for row in range(path_m.shape[0]):
        for slot in range(path_m.shape[1]):
            for user in range(path_m.shape[2]):
                path_m[row, slot, user] = places_m[row, user]
                angle = 2 * np.pi * draws[row, slot, user, 0]
                length_m = stride_m[0] + (stride_m[1] - stride_m[0]) * draws[row, slot, user, 1]
                moved = places_m[row, user] + length_m * complex(np.cos(angle), np.sin(angle))
                if ring_m[0] ** 2 <= moved.real**2 + moved.imag**2 <= ring_m[1] ** 2:
                    places_m[row, user] = moved


class RandomWalk(Drop):
    """Each slot, a step in a uniform direction at a uniform speed, unless it leaves the ring."""

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        self._path_m = np.zeros((batch, block_slots, scenario.n_users), np.complex128)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        scenario = self.scenario
        shape = (self.block_slots, scenario.n_users)
        draws = uniforms(self.keys[rows], Stream.WALK, (*shape, 2), first_slots)
        places_m, path_m = self._places_m[rows], np.empty((len(rows), *shape), np.complex128)
        stride_m = (
            scenario.min_speed_m_s * scenario.slot_s,
            scenario.max_speed_m_s * scenario.slot_s,
        )
        _walk(places_m, draws, stride_m, (scenario.inner_radius_m, scenario.outer_radius_m), path_m)
        self._places_m[rows], self._path_m[rows] = places_m, path_m
        return self._snr_at(rows, np.abs(path_m))

    def positions_m(self, row: int, slot: int) -> np.ndarray:
        return self._path_m[row, slot % self.block_slots].view(np.float64).reshape(-1, 2).copy()
