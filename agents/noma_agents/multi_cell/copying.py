"""A copy of a policy that shares no state with it, since shared state carries news between cells.

`copy.deepcopy` shares every function and class, and so whatever their closures and globals hold.
"""

import copy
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


class CodePickler(cloudpickle.CloudPickler):
    """Keeps the file names of functions, which cloudpickle drops and tracebacks need."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class _Copier(CodePickler):
    def reducer_override(self, value: object) -> Any:
        """A class's tracking id would make loading refill the original, and not build another."""
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and reduced[2:]:
            build, (*definition, _tracking_id, extra), *rest = reduced
            return build, (*definition, None, extra), *rest
        return reduced


def own_copy(policy: Copied) -> Copied:
    """With its own closures, and its own copy of any code that cannot be imported by name.

    A plain function also gets its own copy of the globals of its module that it uses.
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
