"""Channel gains, complex coefficients and .npz archives."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from noma_gym import InputError, Scenario, load_trace
from noma_gym.traces.formats import arrays

RNG = np.random.default_rng(2)
SNR_DB = RNG.normal(10, 6, (40, 3))
PHASES = np.exp(2j * np.pi * RNG.random(SNR_DB.shape))
TIMES_S = np.arange(40) / 100


def coefficients(gain_db):
    return 10 ** (gain_db / 20) * PHASES


def savetxt(array, **options):
    text = io.StringIO()
    np.savetxt(text, array, **options)
    return text.getvalue()


def as_matlab_writes(h):
    return "".join(",".join(f"{z.real:.15g}{z.imag:+.15g}i" for z in row) + "\n" for row in h)


FORMS = {
    "dB": lambda db: db,
    "linear": lambda db: {"h": 10 ** (db / 10)},
    "complex .npy": coefficients,
    "complex .mat": lambda db: {"H": coefficients(db).T, "t": TIMES_S},
    "complex savetxt": lambda db: savetxt(coefficients(db)),
    "complex pandas": lambda db: pd.DataFrame(coefficients(db)).add_prefix("ue").to_csv(),
    "complex writematrix": lambda db: as_matlab_writes(coefficients(db)),
    "an axis of length 1": lambda db: coefficients(db)[:, None, :],
}


@pytest.mark.parametrize("offset_db", [65, 130])
@pytest.mark.parametrize("form", FORMS)
def test_gains_need_an_offset_and_then_give_the_snr(read, form, offset_db):
    content = FORMS[form](SNR_DB - offset_db)
    with pytest.raises(InputError, match=r"look like channel gains.*`offset_db`"):
        read(content)
    trace = read(content, offset_db=offset_db)
    assert_allclose(trace.snr_db, SNR_DB)
    assert_allclose(trace.mean_db, SNR_DB.mean(axis=0))


def test_a_coefficient_counts_as_its_power(read):
    trace = read(np.array([6 + 8j, 1j]))
    assert_allclose(trace.snr_db[:, 0], [20, 0])
    assert "`offset_db`" in trace.notes[0]


def test_an_offset_of_zero_says_that_low_values_are_snrs(read):
    trace = read("snr_db\n-40\n-42\n", offset_db=0)
    assert (trace.mean_db, trace.notes) == ((-41,), ())


def test_one_weak_user_or_too_small_an_offset_is_noted(read):
    assert "'ue2' average below" in read("ue1,ue2\n5,-40\n6,-42\n").notes[-1]
    assert "average below" in read("snr_db\n-60\n-62\n", offset_db=10).notes[-1]


def test_unmeasured_zeros_are_found_before_the_offset(read):
    trace = read("gain_db\n-61.5\n0\n0\n0\n-62.5\n", offset_db=70)
    assert (trace.missing, trace.mean) == ((3,), (8,))


@pytest.mark.parametrize("offset_db", ["65", np.nan, True, 1e6])
def test_an_offset_is_a_number(read, offset_db):
    with pytest.raises(InputError, match="`offset_db` must be a finite number"):
        read("snr_db\n1\n", offset_db=offset_db)


def test_cqi_takes_no_offset(read):
    with pytest.raises(InputError, match="not to CQI"):
        read("cqi\n5\n", offset_db=3)


def test_a_scenario_file_takes_the_offset(save):
    save({"h": coefficients(SNR_DB - 90)}, "h.npz")
    file = save('horizon = 10\n[trace]\npaths = "h.npz"\noffset_db = 90\n', "cell.toml")
    assert_allclose(Scenario.load(file).trace.snr_db, SNR_DB)


ARCHIVES = {
    "one matrix": {"snr_db": SNR_DB},
    "unnamed": {"arr_0": SNR_DB},
    "vectors": {f"ue{n}": SNR_DB[:, [n]] for n in range(3)},
    "records": {"log": pd.DataFrame(SNR_DB).add_prefix("ue").to_records(index=False)},
    "long": {"user": np.tile(["a", "b", "c"], 40), "sinr": SNR_DB.ravel()},
    "among others": {
        "data": SNR_DB.T,
        "time_s": TIMES_S,
        "seed": 3,
        "labels": ["a", "b", "c"],
        "settings": {"carrier_hz": 2e9},
    },
}


@pytest.mark.parametrize("archive", ARCHIVES)
def test_npz_archives(save, archive):
    trace = load_trace(save(ARCHIVES[archive], "log.npz"), unit="dB")
    assert_allclose(trace.snr_db, SNR_DB)
    assert trace.sample_period_s == (0.01 if archive == "among others" else None)


def test_column_tells_variables_apart_by_case(save):
    path = save({"H": np.ones((40, 3, 4)), "h": SNR_DB}, "log.npz")
    assert_allclose(load_trace(path, column="h", unit="dB").snr_db, SNR_DB)
    with pytest.raises(InputError, match=r"'H' has shape \(40, 3, 4\).*samples x users.*antennas"):
        load_trace(path, column="H")


def test_an_npz_is_limited_by_its_unpacked_size(save, monkeypatch):
    monkeypatch.setattr(arrays, "MAX_FILE_BYTES", 5000)
    with pytest.raises(InputError, match="unpacks to more"):
        load_trace(save({"snr_db": np.ones(1000)}, "log.npz"))


def test_a_broken_npz_is_refused(save, read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("snr_db.npy", "not an array")
    for broken in content.getvalue(), save({"snr_db": SNR_DB}, "log.npz").read_bytes()[:-40]:
        with pytest.raises(InputError, match=r"cannot read it.*savez"):
            read(broken)
