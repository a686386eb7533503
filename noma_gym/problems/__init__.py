"""The problems that come with the package. Each uses only the public interface of `Problem`."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names

if TYPE_CHECKING:
    from noma_gym.problems.multi_carrier import MultiCarrier
else:
    __getattr__, __dir__ = lazy_names(__name__, multi_carrier="MultiCarrier")

__all__ = ["MultiCarrier"]
