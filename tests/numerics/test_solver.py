import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

from noma_gym.fairness.relaxation import Relaxation
from noma_gym.numerics import Infeasible, OutOfTime, Program, SolverError, linprog
from playing import KINDS, make

FORKS = """
import os, warnings
import gymnasium as gym, highspy, numpy as np, scipy.optimize
import noma_gym

def solve_everything():
    scenario = noma_gym.Scenario(**noma_gym.SUITE["heterogeneous"] | {"horizon": 40})
    noma_gym.optimum(noma_gym.episode_performance(scenario, 0), scenario)

def own_solves():
    own = highspy.Highs()
    own.setOptionValue("output_flag", False), own.setOptionValue("threads", 4), own.addVar(0, 1)
    assert own.run() == highspy.HighsStatus.kOk
    with warnings.catch_warnings(action="ignore"):
        assert scipy.optimize.linprog([1], options={"threads": 4}).success

def threads():
    return len(os.listdir("/proc/self/task"))

before = threads()
solve_everything()
assert threads() <= before + 1, "we left a pool"  # one of our own threads may still be ending
own_solves()
assert threads() >= before + 6
envs = gym.make_vec(noma_gym.ENV_ID, 2, "async", scenario="heterogeneous", horizon=40)
envs.reset(seed=0)
for _ in range(40):
    envs.step(np.argmax(envs.call("action_masks"), axis=1))
envs.close()
if not os.fork():
    solve_everything()
    os._exit(0)
assert os.wait()[1] == 0
solve_everything()
own_solves()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
def test_forks_on_eight_cores_solve_beside_the_users_own_threads(tmp_path):
    (tmp_path / "cores.c").write_text("int get_nprocs(void) { return 8; }")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "cores.so", "cores.c"], check=True)
    variables = os.environ | {"LD_PRELOAD": str(tmp_path / "cores.so")}
    command = [sys.executable, "-c", FORKS]
    with subprocess.Popen(command, env=variables, start_new_session=True) as script:
        try:
            assert script.wait(300) == 0
        finally:
            if script.poll() is None:
                os.killpg(script.pid, signal.SIGKILL)


def two_columns(least_sum, upper=1.0, costs=(1, 2), **options):
    program = Program(**options)
    program.addVars(2, np.zeros(2), np.full(2, upper))
    program.changeColsCost(2, np.arange(2), np.array(costs, float))
    program.addRow(least_sum, np.inf, 2, np.arange(2), np.ones(2))
    return program


def test_a_program_gives_its_value_columns_and_prices():
    program = two_columns(1.5)
    assert program.solve() == 2
    assert [each.tolist() for each in program.solution()] == [[1, 0.5], [2]]


def test_anything_but_an_optimum_is_an_error():
    with pytest.raises(Infeasible):
        two_columns(3).solve()
    with pytest.raises(SolverError, match="nbounded"):
        two_columns(1, np.inf, (-1, 0)).solve()
    with pytest.raises(OutOfTime):
        two_columns(1.5, time_limit=1e-12, presolve="off").solve()
    with pytest.raises(SolverError, match="addRow"):
        two_columns(1).addRow(0, 1, 1, np.array([7]), np.ones(1))
    with pytest.raises(SolverError, match="setOptionValue"):
        Program(no_such_option=1)
    with pytest.raises(SolverError, match="infeasible"):
        linprog(np.ones(1), A_ub=[[1]], b_ub=[-1], options={})


def test_masks_stay_exact_when_the_linear_program_fails(monkeypatch):
    def masks():
        env = make(horizon=30, **KINDS["heterogeneous"]).unwrapped
        env.reset(seed=0)
        for _ in range(30):
            yield env.action_masks().tolist()
            env.step(env.action_masks().argmax())

    def fail(*arguments):
        failures.append(arguments)
        raise SolverError

    expected, failures = list(masks()), []
    monkeypatch.setattr(Relaxation, "closest_mix", fail)
    assert list(masks()) == expected and failures
