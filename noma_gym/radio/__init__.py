"""SNR to performance: power control, successive interference cancellation and rates."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_gym.radio.link_budget import MAX_SNR_DB, linear, path_loss_db
    from noma_gym.radio.lte import CQI_EFFICIENCY_BPS_HZ, CQI_THRESHOLDS_DB
    from noma_gym.radio.rates import performance_from_linear_snr, performance_from_snr
    from noma_gym.radio.sinr import TILE_SLOTS
else:
    __getattr__, __dir__ = lazy_face(__name__)
