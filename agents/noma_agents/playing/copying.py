"""Pickling and copying a user's policy together with its code."""

import copy
import dataclasses
import inspect
import io
import marshal
import pickle
import sys
from contextlib import ExitStack
from types import CodeType
from typing import Any, TypeVar

import cloudpickle

from noma_gym import InputError

Copied = TypeVar("Copied")


class _Pickler(cloudpickle.CloudPickler):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(value),)
        if value is dataclasses.MISSING:  # a copy would become the default in a later subclass
            return getattr, (dataclasses, "MISSING")
        sb3 = sys.modules.get("stable_baselines3.common.vec_env")
        # SB3's wrappers list their class's members, which cannot be pickled.
        if sb3 and issubclass(type(value), sb3.VecEnvWrapper):
            state = vars(value) | {"class_attributes": None}
            return object.__new__, (type(value),), state, None, None, _restore_wrapper
        return super().reducer_override(value)


def _restore_wrapper(wrapper: object, state: dict[str, object]) -> None:
    vars(wrapper).update(state, class_attributes=dict(inspect.getmembers(type(wrapper))))


class _Copier(_Pickler):
    def reducer_override(self, value: object) -> Any:
        """A class's tracking id would make loading refill the original, and not build another."""
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and reduced[2:]:
            build, (*definition, _tracking_id, extra), *rest = reduced
            return build, (*definition, None, extra), *rest
        return reduced


def pickle_with_code(value: object) -> bytes:
    """As cloudpickle makes it: with any function or class that cannot be imported by name."""
    _Pickler(pickled := io.BytesIO()).dump(value)
    return pickled.getvalue()


def own_copy(policy: Copied) -> Copied:
    """A copy that shares no state with it. `copy.deepcopy` would share its functions and classes.

    The copy has its own closures, and its own copy of any code that cannot be imported by name.
    A plain function also gets its own copy of the globals that it uses.
    """
    predict, pickled = getattr(policy, "predict", policy), io.BytesIO()
    is_function = inspect.isfunction(predict) and not inspect.isclass(policy)
    module = sys.modules.get(predict.__module__) if is_function else None
    try:
        with ExitStack() as undo:
            if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
            _Copier(pickled).dump(policy)
        return pickle.loads(pickled.getvalue())
    except Exception as error:  # a user's __reduce__ can raise anything
        if is_function:
            raise InputError(
                f"each cell needs a copy of this function, and it cannot be copied ({error}); "
                "give per_cell(factory), whose factory makes one cell's policy with its own state"
            ) from None
    return copy.deepcopy(policy)
