import inspect
from pathlib import Path

import numpy as np
import pytest

from noma_agents import make_agent
from noma_agents.pretrained.weights_file import SHIPPED, read_weights, write_weights
from noma_gym import InputError, Scenario
from noma_train.cli.pretrain import pretrain


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_the_shipped_file_is_small_and_names_the_defaults_of_the_command():
    arrays, defaults = np.load(SHIPPED), inspect.signature(pretrain).parameters
    assert SHIPPED.stat().st_size < 150_000
    assert [arrays[name] for name in ("seed", "rounds")] == [
        defaults[name].default for name in ("seed", "rounds")
    ]


def test_the_agent_plays_the_file_that_it_is_given():
    shipped = read_weights()
    halved = shipped._replace(last=shipped.last / 2)
    write_weights(Path("mine.npz"), halved, seed=1, rounds=2)
    agent = make_agent("pretrained", Scenario(), weights="mine.npz")
    np.testing.assert_equal(agent.settings.weights, halved)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"first": None}, "no float32 array first"),
        ({"first": np.zeros((52, 64), np.float32)}, "no float32 array first"),
        ({"last_bias": np.zeros(2)}, "no float32 array last_bias"),
        ({"last_bias": np.float32([0, np.nan])}, "not finite"),
        ({"last_bias": np.float32([0, 1e30])}, "huge"),
        ({"format_version": 99}, "99"),
        ({"format_version": None}, "version"),
        ({"remark": np.array([Trap()])}, "cannot read"),
        ({"remark": np.zeros(2**20)}, "too large"),
    ],
)
def test_bad_arrays_are_refused(changes, message):
    arrays = dict(np.load(SHIPPED)) | changes
    np.savez("bad.npz", **{name: array for name, array in arrays.items() if array is not None})
    with pytest.raises(InputError, match=message):
        make_agent("pretrained", Scenario(), weights="bad.npz")
    assert not Path("unpickled").exists()


def test_other_files_are_refused():
    content = SHIPPED.read_bytes()
    files = {"empty": b"", "text": b"1,2", "cut": content[:9000]}
    files["damaged"] = content[:9000] + bytes(8) + content[9008:]
    for name, written in files.items():
        Path(name).write_bytes(written)
    np.save("array.npy", np.zeros(3))
    for path in (*files, "array.npy", "missing.npz", "."):
        with pytest.raises(InputError, match=r"cannot read .*noma-gym pretrain"):
            make_agent("pretrained", Scenario(), weights=path)
    with pytest.raises(InputError, match="weights must be the path of a file"):
        make_agent("pretrained", Scenario(), weights=3)
