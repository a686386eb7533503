"""Ambiguous, broken and oversized input names its mend."""

import io
import zipfile

import numpy as np
import pytest

from noma_gym import InputError, Scenario, load_trace
from noma_gym.support.limits import MAX_USERS
from noma_gym.traces.formats import arrays, detect

GOOD = "time_s,snr_db\n0,1\n1,2\n"
DB = {"unit": "dB"}


def workbook():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return content.getvalue()


def npy_header(shape):
    content = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(content, header)
    return content.getvalue()


REFUSALS = {
    "is empty": ([""], {}),
    "no rows of numbers": (["time,snr_db\n"], {}),
    "not text": ([b"\x1f\x8b\x08\x00\x00\x01\x02\x03\x04\x05"], {}),
    "JSON and XML": (['{"snr": [1, 2]}'], {}),
    "workbooks.*save the samples as CSV": ([workbook()], {}),
    "v7.3.*'-v7'": ([b"MATLAB 7.3 MAT-file".ljust(600)], {}),
    "cannot read it.*'-v7'": ([b"MATLAB 5.0 MAT-file".ljust(600)], {}),
    "cannot read it.*array of numbers": ([npy_header((10**11, 5))], DB),
    "cannot read it.*objects": ([np.array([None, 1])], DB),
    "complex values cannot be in dB": ([np.ones((3, 2), complex)], DB),
    "complex values cannot be in CQI": ([{"snr": np.ones(3, complex)}], {"unit": "CQI"}),
    r"shape \(3, 2, 2\); reduce it to two axes, samples x users": ([np.ones((3, 2, 2))], DB),
    "set `transpose`": ([np.ones((3, 500))], DB),
    "one of the matrices 'a', 'b'": ([{"a": np.ones((3, 2)), "b": np.ones((3, 2))}], DB),
    "times are not as many": ([{"snr": np.ones((3, 2)), "t": np.arange(5)}], DB),
    "no array of samples": ([{"title": "run 3"}], DB),
    "`column` to one of 'dl_snr', 'ul_snr'": (["t,dl_snr,ul_snr\n0,1,2\n"], DB),
    "no column is called SNR.*'rsrp'": (["t,rsrp\n0,-70\n"], DB),
    "no column is called SNR.*'x', 'y'": (["t,x,y,value\n0,1,2,3\n"], DB),
    "no column is called SNR.*'Average'": (["t,ann,bob,Average\n0,1,3,2\n"], DB),
    "no column 'snr_bd'.*'snr_db'": ([GOOD], {"column": "snr_bd"}),
    "`user` to one of 'ue', 'device'": (["ue,device,snr_db\n1,1,5\n2,1,6\n"], {}),
    "`time` to one of 'time', 'elapsed'": (["time,elapsed,snr_db\n0,0,1\n1,50,2\n"], {}),
    "'id' follow one another": (["id,time_s,snr_db\n1,0,5\n2,1,6\n3,2,4\n"], {}),
    "users were mixed": (["time_s,who,snr_db\n0,a,1\n0,b,2\n1,a,3\n1,b,4\n"], {}),
    "several columns are called 'snr_db'": (["snr_db,snr_db\n1,2\n"], {}),
    "holds '1.2.3'": ([GOOD + "2,1.2.3\n"], {}),
    "line 8 has too many fields": ([GOOD + "2,1\n3,2\n4,1\n5,2\n6,1,2,3\n"], {}),
    "line 3 has 2 fields instead of 3": (["t rsrp snr_db\n0 -70 1\n1 2\n2 -70 3\n"], {}),
    "both decimals and columns": (["time,snr_db\n0,1,5\n1,2,5\n"], {}),
    "quote.*left open": (['t,snr_db,remark\n0,1,"a\n1,2,b\n2,3,"c\n'], {}),
    "header changes": ([GOOD + "snr_db,time_s\n3,2\n"], {}),
    "cannot read the time '25:61": (["time,snr_db\n10:00:00,1\n25:61:00,2\n"], {}),
    "time jumps from 2 s": ([GOOD + "2,1\n9000000,2\n"], {}),
    "the time jumps|cannot read the time": (
        ["time,snr_db\n1024-03-05,1\n2024-03-05,2\n2024-03-06,3\n2024-03-07,3\n"],
        {},
    ),
    "user 'bob' has no usable sample": (["ue,snr_db\nann,1\nbob,n/a\nbob,999\n"], {}),
    "only one sample.*'7'": (["t,ue,snr_db\n0,1,5\n1,1,6\n2,1,4\n1,7,3\n"], {}),
    "in dB but .* in CQI": ([GOOD, "time_s,cqi\n0,1\n1,2\n"], {}),
    "only one of .* has times": ([GOOD, "snr_db\n1\n2\n"], {}),
    "choose from: dB, linear, CQI": ([GOOD], {"unit": "dBm"}),
    "`user` must be text": ([GOOD], {"user": ["a"]}),
    "a column and a value": ([GOOD], {"where": "cell"}),
    "no column 'cell'; set `where`": ([GOOD], {"where": {"cell": 2}}),
    "no row has '7' in column 'time_s'.*'0', '1'": ([GOOD], {"where": {"time_s": 7}}),
    "`transpose` must be": ([GOOD], {"transpose": "yes"}),
    "`transpose` takes one row for each user": ([GOOD], {"transpose": True}),
    "no trace file": ([], {}),
    "limit is 1,000 users": ([np.ones((2, MAX_USERS + 1))], DB),
    "1,001 users": (["ue,snr_db\n" + "".join(f"{n},1\n" for n in range(MAX_USERS + 1))], {}),
    "over 10,000 fields": (["1.5," * 10_001], DB),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal(read, message):
    contents, options = REFUSALS[message]
    with pytest.raises(InputError, match=message):
        read(*contents, **options)


def test_bad_paths(save, tmp_path):
    path = save(GOOD)
    for paths, message in [
        (tmp_path / "absent.csv", r"absent\.csv.*check the path"),
        (tmp_path / "*.absent", "check the path"),
        (tmp_path, "folder"),
        ([path, path], "twice"),
        (5, "by its path"),
    ]:
        with pytest.raises(InputError, match=message):
            load_trace(paths)


def test_the_most_users_load(read):
    assert read(np.ones((2, MAX_USERS)), column="*", unit="dB").snr_db.shape == (2, MAX_USERS)


def test_too_many_files_are_refused_before_any_is_opened(tmp_path):
    with pytest.raises(InputError, match="1,001 users"):
        load_trace(tmp_path / f"{n}.csv" for n in range(MAX_USERS + 1))


def test_a_huge_file_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(detect, "MAX_FILE_BYTES", len(GOOD) - 1)
    monkeypatch.delattr(detect, "decode")
    with pytest.raises(InputError, match="the limit is 21 bytes"):
        read(GOOD)


def test_a_mat_file_is_limited_by_its_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(arrays, "MAX_FILE_BYTES", 799)
    with pytest.raises(InputError, match="unpacks to more"):
        read({"snr_db": np.ones(100, np.int8)})


def test_too_many_virtual_users_are_refused_unlisted():
    with pytest.raises(InputError, match="virtual users"):
        Scenario(trace=np.ones((1000, 60)), max_active=30)


@pytest.mark.parametrize("seed", range(10))
def test_damage_to_one_row_is_refused_or_leaves_the_other_rows_alone(read, seed):
    rng = np.random.default_rng(seed)
    rows = [f"{n},2024-03-05T10:00:0{n // 2},{n % 2},{n}.5\n" for n in range(12)]
    clean = (",time,ue,snr_db\n" + "".join(rows)).replace(",", ",; \t"[seed % 4]).encode()
    snr_db, n_read = np.arange(12).reshape(6, 2) + 0.5, 0
    np.testing.assert_array_equal(read(clean).snr_db, snr_db)
    for _ in range(24):
        damaged, row = bytearray(clean), rng.integers(2, 10)
        start = clean.index(b"\n%d" % row) + 1
        damaged[start + rng.choice([rng.integers(len(rows[row]) - 1), len(rows[row]) - 2])] = (
            rng.choice(list(b',;. \t\n"-#:e09x\xff'))
        )
        try:
            trace = read(bytes(damaged))
        except InputError:
            continue
        n_read += 1
        assert trace.snr_db.shape == snr_db.shape and np.isfinite(trace.snr_db).all()
        # A row with another time or user leaves its own entry, and may join another's.
        assert np.count_nonzero(trace.snr_db != snr_db) <= 2
    assert n_read >= 2
