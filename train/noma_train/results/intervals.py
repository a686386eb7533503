"""95% intervals over episodes and training seeds.

Each function gives an estimate and the two ends of its interval. The margin for the episodes
depends on what is estimated. That for the seeds is always Student's t, since resamples of three
never leave their range, which misses the mean one time in four. The two add in quadrature.
"""

import numpy as np
from scipy.special import bdtrik, betaincinv, expit, logit, ndtri, stdtrit

from noma_gym import score

_DRAWS_AT_ONCE = 2**16
_RESAMPLES = 2000
_TAILS = (0.025, 0.975)


def ratio_intervals(amounts: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """(3, k) for sum(amounts) / sum(bases), by a bootstrap over the episodes.

    `amounts` is (seeds, episodes, k). `bases` is the same, or (episodes, k) for all seeds.
    """
    (_, n_episodes, k), bases = amounts.shape, bases.reshape(-1, *amounts.shape[1:])
    by_seed = score(amounts.transpose(0, 2, 1), bases.transpose(0, 2, 1))
    if is_one_episode(amounts):
        return _with_seeds(by_seed, np.full((2, k), np.nan))
    table = np.hstack([amounts.mean(axis=0), bases.mean(axis=0)])
    totals = _resampled_totals(table)[..., None]
    ends = np.quantile(score(totals[:, :k], totals[:, k:]), _TAILS, axis=0)
    # The bootstrap alone is too narrow for few episodes, by the factor of a z to a t interval.
    widening = _standard_margin(n_episodes) * n_episodes / (n_episodes - 1) ** 0.5
    return _with_seeds(by_seed, np.abs(ends - by_seed.mean(axis=0)) * widening / ndtri(_TAILS[1]))


def proportion_interval(happened: np.ndarray) -> np.ndarray:
    """(3,) for how often something happened in (seeds, episodes), by Clopper and Pearson's method.

    A bootstrap knows nothing of an event that it has not seen. All seeds play the same episodes,
    and may fail in the same ones, so more seeds do not count as more trials.
    """
    n_trials, fraction = happened.shape[1], happened.mean()
    hits = fraction * n_trials
    low = betaincinv(hits, n_trials - hits + 1, _TAILS[0]) if fraction > 0 else 0
    high = betaincinv(hits + 1, n_trials - hits, _TAILS[1]) if fraction < 1 else 1
    margins = np.abs(np.array([low, high]) - fraction)
    middle, low, high = _with_seeds(happened.mean(axis=1), margins)
    if (n_seeds := len(happened)) > 1 and 0 < fraction < 1:
        # Near 0 or 1 a seed can be far off to one side only, which its log odds allow for.
        log_odds = logit((happened.sum(axis=1) + 0.5) / (n_trials + 1))
        spread = _standard_margin(n_seeds) * log_odds.std(ddof=1) * np.array([-1, 1])
        below, above = np.hypot(margins, expit(logit(fraction) + spread) - fraction)
        low, high = min(low, middle - below), max(high, middle + above)
    return np.array([middle, low, high])


def quantile_interval(samples: np.ndarray, level: float) -> np.ndarray:
    """(3,) for a quantile of all the samples in (seeds, episodes, users), from order statistics.

    The users of an episode count as fewer, as far as they fall below the quantile together. If
    they are too few to bound it from below, the lower end is minus infinity.
    """
    _, n_episodes, n_users = samples.shape
    pooled = np.quantile(samples, level)
    below = (samples <= pooled).mean(axis=(0, 2))
    independent = below.mean() * (1 - below.mean()) / n_users
    clustering = below.var(ddof=1) / independent if independent and n_episodes > 1 else 1
    count = n_episodes * n_users / np.clip(clustering, 1, n_users)
    ranks = 1 + bdtrik(_TAILS, count, level)
    ends = np.quantile(samples, np.clip(np.nan_to_num(ranks) / (count + 1), 0, 1), method="weibull")
    if (1 - level) ** count > _TAILS[0]:
        ends[0] = -np.inf
    return _with_seeds(np.quantile(samples, level, axis=(1, 2)), np.abs(ends - pooled))


def is_one_episode(results: np.ndarray) -> bool:
    """For (seeds, episodes, ...). However often it was played, it says nothing about others."""
    return np.array_equal(results[:, 1:], results[:, :-1], equal_nan=True)


def _with_seeds(by_seed: np.ndarray, margins: np.ndarray) -> np.ndarray:
    middle = by_seed.mean(axis=0)
    if len(by_seed) > 1:
        margins = np.hypot(margins, _standard_margin(len(by_seed)) * by_seed.std(axis=0, ddof=1))
    return np.stack([middle, middle - margins[0], middle + margins[1]])


def _resampled_totals(table: np.ndarray) -> np.ndarray:
    """(resamples, k) sums of a table (episodes, k) whose rows are drawn with replacement."""
    n_episodes, generator = len(table), np.random.default_rng(0)
    totals, step = [], 1 + _DRAWS_AT_ONCE // n_episodes
    for first in range(0, _RESAMPLES, step):
        drawn = generator.integers(n_episodes, size=(min(step, _RESAMPLES - first), n_episodes))
        drawn += n_episodes * np.arange(len(drawn))[:, None]  # each resample has its own bins
        totals.append(np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape) @ table)
    return np.concatenate(totals)


def _standard_margin(count: int) -> float:
    """Half the t interval of a mean of `count` numbers, in their standard deviations."""
    return stdtrit(count - 1, _TAILS[1]) / count**0.5
