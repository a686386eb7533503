"""Everything but the scenario that decides a training run."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, fields

from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space

from noma_agents.aids import AIDS, checked_aids
from noma_agents.catalogue import Algorithm, Hyperparameters
from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.support import MAX_COPIES, checks, unknown_name
from noma_gym.tasks import layout_of, task_of
from noma_train.protocol import MAX_TRAINING_SEED, validation_seeds
from noma_train.training.algorithms import (
    ALGORITHMS,
    POLICIES,
    SHARED_ALGORITHMS,
    algorithm_entry,
    algorithm_name,
    family,
    keyword_defaults,
)
from noma_train.training.references import with_code
from noma_train.training.wrapping import Wrap, checked_wrapper, wrapped_env, wrapper_name

STEPS = 1_000_000
_BEFORE_TASKS_HAD_DEFAULTS = "0.1.0"
LEARNERS = (
    *ALGORITHMS,
    *(f"{each}-{name}" for name, policy in POLICIES.items() for each in policy.algorithms or ()),
)


def _label(algorithm: str, policy: str) -> str:
    return algorithm if policy == "mlp" else f"{algorithm}-{policy}"


@dataclass(frozen=True)
class Settings:
    """Plain data with every default filled in, so that a stored run does not move with them.

    Sweeps recognise a finished job by `to_dict`, so a new option goes into `hyperparameters`.
    """

    algorithm: str  # a name, or "module:Class"
    policy: str
    steps: int
    seed: int
    n_envs: int
    aids: list[str]
    hyperparameters: Hyperparameters
    validations: int
    validation_episodes: int
    wrapper: str | None = None  # its `wrapper_name`

    @property
    def label(self) -> str:
        return _label(self.algorithm.rpartition(":")[2], self.policy)

    def to_dict(self) -> dict[str, object]:
        """Without a wrapper there is no such key, so that older stored jobs still match."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def checked(self) -> "Settings":
        """It imports no class, so a run folder opens without the code that trained it."""
        if ":" not in str(self.algorithm):
            checks.choice("algorithm", self.algorithm, ALGORITHMS)
        return Settings(
            str(self.algorithm),
            checks.choice("policy", self.policy, POLICIES),
            checks.whole("steps", self.steps, 1),
            checks.whole("seed", self.seed, 0, MAX_TRAINING_SEED),
            checks.whole("n_envs", self.n_envs, 1, MAX_COPIES),
            checked_aids(self.aids),
            _as_stored(_mapping("hyperparameters", self.hyperparameters)),
            checks.whole("validations", self.validations, 1),
            len(validation_seeds(self.validation_episodes)),
            self.wrapper and str(self.wrapper),
        )


_OPTIONS = (*(each.name for each in fields(Settings)), "policy_kwargs")


def resolve_settings(
    scenario: Scenario,
    algorithm: str | type = "ppo",
    begun_by: Collection[str] = (),
    /,
    *,
    policy: str | None = None,
    steps: int = STEPS,
    seed: int = 0,
    n_envs: int | None = None,
    aids: Sequence[str] | None = None,
    hyperparameters: Mapping[str, object] | None = None,
    policy_kwargs: Mapping[str, object] | None = None,
    validations: int = 20,
    validation_episodes: int | None = None,
    wrapper: Wrap | str | None = None,
    **unknown: object,
) -> Settings:
    """Check the options of `train`. `algorithm` may be a label, which ends in its policy.

    `begun_by` holds the versions of noma-gym behind the stored runs that this one goes on with or
    joins. It gets the defaults that they had, so that the same call means the same run.
    """
    if "callback" in unknown:
        raise InputError("a callback cannot be stored or sent to a worker; only train takes one")
    if unknown:
        raise unknown_name("training option", next(iter(unknown)), (*_OPTIONS, "callback"))
    name, policy = _algorithm_and_policy(algorithm, policy)
    entry = algorithm_entry(name)
    catalogue = catalogue_of(scenario)
    if policy not in catalogue.policies:
        able = ", ".join(catalogue.policies)
        raise InputError(f"the {policy} policy cannot play {scenario.env_id}; choose from: {able}")
    if wrap := checked_wrapper(wrapper):
        _require_takes_wrapper(name, policy, aids)
        aids = ()  # so that the wrapper sees the env's own reward
    if not POLICIES[policy].algorithms:  # any other policy lists those that fit
        _require_fit(name, scenario, wrap)
    if POLICIES[policy].sets_reward and aids:
        raise InputError(f"the {policy} policy learns from its own reward, so drop aids")
    if entry.is_constrained:
        if aids:
            raise InputError(f"{name} learns from the plain reward and the cost, so drop aids")
        aids = ()
    if validation_episodes is None:
        validation_episodes = min(500, max(2, 40_000 // scenario.horizon))
    tuned = POLICIES[policy].tune(entry.hyperparameters, scenario)
    for kin in filter(None, (entry.borrows_from, family(name) or name)):
        if _BEFORE_TASKS_HAD_DEFAULTS not in begun_by:
            tuned = tuned | catalogue.tuned.get(_label(kin, policy), {})
    usual_n_envs = tuned.pop("n_envs", entry.n_envs)
    usual_aids = tuned.pop("aids", POLICIES[policy].aids if entry.has_aids else ())
    if name not in ALGORITHMS:
        taken = keyword_defaults(name) | POLICIES[policy].sizes
        tuned = {keyword: value for keyword, value in tuned.items() if keyword in taken}
    return Settings(
        name,
        policy,
        steps,
        seed,
        usual_n_envs if n_envs is None else n_envs,
        _aids(aids, usual_aids, scenario),
        _merged(tuned, hyperparameters, policy_kwargs, POLICIES[policy].sizes),
        validations,
        validation_episodes,
        wrap and wrapper_name(wrap),
    ).checked()


def learner_options(common: Mapping[str, object], own: Mapping[str, object]) -> Hyperparameters:
    """The options for `resolve_settings` of a learner that is written as `ppo(gamma=0.9)`.

    Its `own` go on top of the `common` ones. A name that is no option is a hyperparameter.
    """
    options: Hyperparameters = dict(common) | {
        name: value for name, value in own.items() if name in _OPTIONS
    }
    for name in ("hyperparameters", "policy_kwargs"):
        options[name] = _mapping(name, common.get(name)) | _mapping(name, own.get(name))
    options["hyperparameters"] |= {name: own[name] for name in own if name not in _OPTIONS}
    return options


def _algorithm_and_policy(algorithm: object, policy: str | None) -> tuple[str, str]:
    if isinstance(algorithm, str) and ":" not in algorithm:
        for each in POLICIES:
            if algorithm.lower().endswith(f"-{each}"):
                if policy not in (None, each):
                    raise InputError(f"{algorithm} has the {each} policy; drop policy {policy!r}")
                algorithm, policy = algorithm[: -len(each) - 1], each
    name, policy = algorithm_name(algorithm), checks.choice("policy", policy or "mlp", POLICIES)
    fitting = POLICIES[policy].algorithms
    if fitting and family(name) not in fitting:
        raise InputError(
            f"the {policy} policy is an actor and a critic for {', '.join(fitting)}; "
            f"use one of those in place of {name}"
        )
    return name, policy


def needs_flat_actions(entry: Algorithm, space: Space) -> bool:
    is_taken = isinstance(space, entry.action_spaces)
    return isinstance(space, MultiDiscrete) and not is_taken and Discrete in entry.action_spaces


def _require_fit(name: str, scenario: Scenario, wrap: Wrap | None) -> None:
    task = task_of(scenario)
    space = wrapped_env(scenario, wrap).action_space if wrap else task.action_space(scenario)
    able = [
        each
        for each, entry in (SHARED_ALGORITHMS | dict(catalogue_of(scenario).algorithms)).items()
        if isinstance(space, entry.action_spaces) or needs_flat_actions(entry, space)
    ]
    if family(name) not in (None, *able):
        kind = "continuous, not discrete" if isinstance(space, Box) else "discrete, not continuous"
        raise InputError(
            f"the algorithm {name} cannot play {scenario.env_id}, whose actions are {kind}; "
            f"choose from: {', '.join(able)}"
        )
    if needs_flat_actions(algorithm_entry(name), space):
        task.flat_actions(scenario)  # refuses too many


def _require_takes_wrapper(name: str, policy: str, aids: Sequence[str] | None) -> None:
    if policy != "mlp" or algorithm_entry(name).twins > 1 or algorithm_entry(name).reads_info:
        raise InputError(
            f"{_label(name, policy)} reads the env's own observations, so it takes no wrapper; "
            "use an algorithm of Stable-Baselines3 with the mlp policy, such as ppo"
        )
    if aids:
        raise InputError(
            "a wrapper gets the plain env, so drop aids; your wrapper can apply those of "
            "noma_agents.wrappers itself"
        )


def _aids(given: Sequence[str] | None, defaults: Sequence[str], scenario: Scenario) -> list[str]:
    usable = [name for name, aid in AIDS.items() if layout_of(scenario).has(aid.needs)]
    chosen = checked_aids([x for x in defaults if x in usable] if given is None else given)
    if unusable := [name for name in chosen if name not in usable]:
        raise InputError(
            f"the aid {unusable[0]} needs the {AIDS[unusable[0]].needs} values, which "
            f"{scenario.env_id} does not show; choose aids from: {', '.join(usable) or 'none'}"
        )
    return chosen


def _merged(
    tuned: Hyperparameters,
    hyperparameters: object,
    policy_kwargs: object,
    sizes: Mapping[str, object],
) -> Hyperparameters:
    """However a setting was given, it is stored in one place, so that equal runs compare equal."""
    given = _mapping("hyperparameters", hyperparameters)
    for_policy = _joined(
        _mapping("policy_kwargs", given.pop("policy_kwargs", None)),
        _mapping("policy_kwargs", policy_kwargs),
    )
    given = _joined(given, {name: for_policy.pop(name) for name in sizes if name in for_policy})
    if for_policy := tuned.get("policy_kwargs", {}) | for_policy:
        given["policy_kwargs"] = for_policy
    return with_code(tuned | given, as_text=True)


def _joined(first: Hyperparameters, second: Hyperparameters) -> Hyperparameters:
    for name in first.keys() & second.keys():
        raise InputError(f"{name} is in both hyperparameters and policy_kwargs; give it once")
    return first | second


def _mapping(name: str, given: object) -> Hyperparameters:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} must be a dict from names to values, not {given!r:.60}")
    return dict(given or {})


def _as_stored(hyperparameters: Hyperparameters) -> Hyperparameters:
    try:
        return json.loads(json.dumps(hyperparameters, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"hyperparameters are stored as JSON, so give finite numbers, text or lists ({error})"
        ) from error
