import pickle

import gymnasium
import matplotlib
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from matplotlib import pyplot
from matplotlib.backend_bases import CloseEvent

from noma_gym import InputError
from noma_gym.rendering import window as window_module
from playing import KINDS, make, make_vec, play

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
SERVED, OUTSIDE, PERFORMANCE = (230, 159, 0), (213, 94, 0), (0, 114, 178)


@pytest.fixture(autouse=True)
def no_display():
    matplotlib.use("agg")


def pixels(frame, colour):
    """The (row, column) of each pixel of that colour."""
    return np.argwhere((frame == colour).all(axis=2))


@pytest.mark.parametrize(
    "fields",
    [{"n_users": 1}, {"n_users": 50}, KINDS["mobile"], KINDS["fixed-cell"], KINDS["sampler"]],
)
def test_pictures_from_before_the_first_slot_to_after_the_last(fields):
    env = make(render_mode="rgb_array", horizon=1, **fields)
    env.reset(seed=0)
    first = env.render()
    env.step(0)
    last = env.render()
    assert (first.shape, first.dtype) == (last.shape, last.dtype) == ((544, 1024, 3), np.uint8)
    assert len(pixels(first, SERVED)) == 0 < len(pixels(last, SERVED))
    assert len(pixels(last, PERFORMANCE)) == 0 < len(pixels(first, PERFORMANCE))


def test_bars_have_the_heights_of_the_values_and_a_broken_bound_shows():
    env = make(
        render_mode="rgb_array", performance=[[4, 1]] * 4, max_active=1, max_share=0.5, horizon=4
    )
    env.reset(seed=0)
    bars = pixels(env.render(), PERFORMANCE)
    heights = np.unique(bars[:, 1], return_counts=True)[1]
    assert heights[0] / heights[-1] == pytest.approx(4, rel=0.05)
    env.step(0)
    too_much = len(pixels(env.render(), OUTSIDE))
    env.step(1)
    assert too_much > 10 * len(pixels(env.render(), OUTSIDE))  # the legend has some


def test_a_picture_does_not_depend_on_earlier_ones():
    def last_frame(render_always):
        env = make(render_mode="rgb_array", horizon=3)
        for seed in (0, 1):
            env.reset(seed=seed)
            for action in (3, 9, 12)[: 3 - seed]:
                env.step(action)
                if render_always:
                    env.render()
        return env.render()

    np.testing.assert_array_equal(last_frame(True), last_frame(False))


def test_text_gives_the_numbers():
    fields = {"performance": [[4, 2, 5.5]] * 4, "max_share": [0.5, 1], "horizon": 4}
    env = make(render_mode="ansi", **fields)
    env.reset(seed=0), env.step(0), env.step(2)
    assert env.render() == (
        "Slot 2 of 4   served: 0+1   violation: 1.0 slots\n"
        "  user  distance  share  bounds\n"
        "*    0         -  1.000  0.500-0.500  ###############[]############### above\n"
        "*    1         -  0.500  0.500-1.000  ###############[...............]\n"
        "Performance in slot 3 (bps/Hz):\n"
        "  0=4  1=2  0+1=5.5\n"
    )


@pytest.mark.parametrize("fields", [*KINDS.values(), {"n_users": 50}], ids=[*KINDS, "50-users"])
def test_text_fits_a_terminal_and_changes_nothing(fields):
    env, untouched = make(render_mode="ansi", horizon=10, **fields), make(horizon=10, **fields)
    env.reset(seed=0), untouched.reset(seed=0)
    for _ in range(10):
        assert max(map(len, env.render().splitlines())) < 80
        np.testing.assert_array_equal(play(env, [0]), play(untouched, [0]))
    assert env.render().endswith("The episode is over.\n")


def test_walkers_stay_where_they_ended():
    env = make(horizon=5, **KINDS["mobile"]).unwrapped
    env.reset(seed=0), play(env, [0] * 4)
    places_m = env.episodes.snapshot(0).positions_m
    env.step(0)
    np.testing.assert_array_equal(env.episodes.snapshot(0).positions_m, places_m)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_the_vector_env_draws_each_copy(mode):
    envs, single = make_vec(2, render_mode=mode), make(render_mode=mode)
    envs.reset(seed=0), envs.step([3, 8])
    single.reset(seed=1), single.step(8)
    np.testing.assert_array_equal(envs.render()[1], single.render())
    for env in (envs, single):
        twin = pickle.loads(pickle.dumps(env.unwrapped))
        assert twin.render_mode == mode


def test_human_mode_without_a_display_says_so_once(caplog):
    env, figures = make(render_mode="human"), pyplot.get_fignums()
    env.reset(seed=0), env.step(0), env.reset()
    assert env.render() is None
    assert ["no display" in record.message for record in caplog.records] == [True]
    assert pyplot.get_fignums() == figures


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_human_mode_shows_frames_until_its_window_is_closed(monkeypatch):
    figure = pyplot.figure()
    monkeypatch.setattr(window_module, "_open_figure", lambda: figure)
    env, pictured = make(render_mode="human"), make(render_mode="rgb_array")
    for each in (env, pictured):
        each.reset(seed=0), each.step(7)
    CloseEvent("close_event", figure.canvas)._process()
    env.step(8)
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), pictured.render())
    pyplot.close(figure)


def test_record_video_writes_every_frame(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gymnasium.wrappers.RecordVideo(
        make(render_mode="rgb_array", horizon=4), str(tmp_path / "videos"), disable_logger=True
    )
    env.reset(seed=0), play(env, [0, 5, 9, 14]), env.close()
    (path,) = (tmp_path / "videos").glob("*.mp4")
    with moviepy.VideoFileClip(path) as clip:
        assert (clip.n_frames, list(clip.size)) == (5, [1024, 544])


def test_misuse_is_explained():
    with pytest.raises(ResetNeeded):
        make(render_mode="ansi").unwrapped.render()
    with pytest.raises(InputError, match="rgb_array"):
        type(make().unwrapped)(render_mode="rgb")
    with pytest.warns(UserWarning, match="render_mode"):
        assert make().unwrapped.render() is None
