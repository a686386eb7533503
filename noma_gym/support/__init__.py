"""What every folder needs: errors, checks on input, limits, files and lazy imports."""

from noma_gym.support import checks
from noma_gym.support.errors import InfeasibleDemands, InputError, unknown_keyword, unknown_name
from noma_gym.support.importing import import_named, lazy_names, require_extra, running_own_code
from noma_gym.support.installed import OWN_PACKAGES, is_installed
from noma_gym.support.limits import (
    MAX_COPIES,
    MAX_FILE_BYTES,
    MAX_HORIZON_SLOTS,
    MAX_SCENARIO_FILE_BYTES,
    MAX_SCORED_VALUES,
    MAX_USERS,
    MAX_VIRTUAL_USERS,
)
from noma_gym.support.meter import count_slots, slots_counted
from noma_gym.support.moved import keep_old_paths
from noma_gym.support.storage import (
    check_format_version,
    occupied,
    refuse_existing,
    require_writable,
    write_atomically,
)
from noma_gym.support.text import decode
