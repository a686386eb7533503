"""Small files in the forms that other programs save."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from noma_gym import InputError

SNR_DB = np.random.default_rng(1).normal(8, 5, (20, 3)).round(2)
TIMES_S = np.arange(20) / 100
FRAME = pd.DataFrame(SNR_DB, columns=["ann", "bob", "cy"])
TIMED = FRAME.assign(time_s=TIMES_S)


def lines(header, rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [header.split(), *rows])


def savetxt(array, **options):
    text = io.StringIO()
    np.savetxt(text, array, **options)
    return text.getvalue()


EXPORTS = {
    "pandas": (FRAME.to_csv(), None),
    "pandas, numbered": (pd.DataFrame(SNR_DB).to_csv(), None),
    "pandas, numbered, no index": (pd.DataFrame(SNR_DB).to_csv(index=False), None),
    "pandas, users' numbers": (FRAME.set_axis([11, 25, 37], axis=1).to_csv(), None),
    "pandas, printed": (FRAME.to_string(), None),
    "pandas, printed with times": (TIMED[["time_s", *FRAME]].to_string(), 0.01),
    "pandas, saved twice": (pd.read_csv(io.StringIO(TIMED.to_csv())).to_csv(), 0.01),
    "pandas, index of seconds": (FRAME.set_index(TIMES_S).to_csv(), 0.01),
    "pandas, index of dates": (FRAME.set_index(pd.to_datetime(TIMES_S, unit="s")).to_csv(), 0.01),
    "pandas, melted": (TIMED.melt("time_s", var_name="ue", value_name="snr").to_csv(), 0.01),
    "r": (lines("ann bob cy", [(n + 1, *row) for n, row in enumerate(SNR_DB)], " "), None),
    "savetxt": (savetxt(SNR_DB), None),
    "savetxt, header": (savetxt(np.c_[TIMES_S, SNR_DB], header="t u0 u1 u2"), 0.01),
    "matlab -ascii": (savetxt(SNR_DB, fmt="%16.7e", delimiter=""), None),
    "npy": (SNR_DB, None),
    "npy, big-endian and by column": (np.asfortranarray(SNR_DB.astype(">f8")), None),
    "npy, records": (TIMED.to_records(index=False), 0.01),
    "mat": ({"data": SNR_DB, "fs": 100}, None),
    "mat, with times": ({"snr": SNR_DB, "t": TIMES_S, "h": SNR_DB[:, 0]}, 0.01),
    "mat, users x times": ({"snr": SNR_DB.T, "t": TIMES_S}, 0.01),
    "mat, struct": ({"run": {"sinr": SNR_DB, "power": SNR_DB + 1}}, None),
    "mat, vectors": ({f"ue{n}": SNR_DB[:, n] for n in range(3)}, None),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_of_one_matrix(read, export):
    content, period_s = EXPORTS[export]
    trace = read(content, unit="dB")
    assert_allclose(trace.snr_db, SNR_DB)
    assert trace.sample_period_s == period_s


@pytest.mark.parametrize("values", [SNR_DB[:, :1], SNR_DB.astype(int)], ids=["series", "integers"])
def test_pandas_index_and_column_numbers_are_not_samples(read, values):
    assert_allclose(read(pd.DataFrame(values).to_csv(), unit="dB").snr_db, values)


def test_a_first_row_that_may_be_a_header_is_noted(read):
    assert "remove it if it is a header" in read("0,1,2\n7,9,8\n6,5,9\n", unit="CQI").notes[0]


def test_octave_settings_are_not_a_header(read):
    variable = "# name: snr\n# type: matrix\n# rows: 20\n# columns: 2\n" + savetxt(SNR_DB[:, :2])
    assert_allclose(read("# Created by Octave\n" + variable, unit="dB").snr_db, SNR_DB[:, :2])
    with pytest.raises(InputError, match="several variables"):
        read("# Created by Octave\n" + 2 * variable, unit="dB")


def test_ns3_lte_is_linear_and_keyed_by_imsi(read):
    rows = [
        (time, 1, user + 1, (3 - user) * (row > 4), 3e-15, 10 ** (SNR_DB[row, user] / 10))
        for row, time in enumerate(TIMES_S)
        for user in range(3)
    ]
    trace = read("% " + lines("time cellId IMSI RNTI rsrp sinr", rows, "\t"))
    assert_allclose(trace.snr_db, SNR_DB)
    assert (trace.unit, trace.users, trace.sample_period_s) == ("linear", ("1", "2", "3"), 0.01)
    assert any("ns-3" in note and "linear" in note for note in trace.notes)


def test_5g_lena_leaves_out_unattached_rows_and_tells_cells_apart(read):
    keys = [(2, 0), (2, 1), (4, 1)]
    rows = [(t, *keys[u], SNR_DB[row, u]) for row, t in enumerate(TIMES_S) for u in range(3)]
    trace = read(lines("Time CellId RNTI SINR(dB)", rows, "\t"))
    assert_allclose(trace.snr_db, SNR_DB[:, 1:])
    assert trace.users == ("2/1", "4/1")


@pytest.mark.parametrize("first_name", ["DL/UL", ""])
def test_packet_traces_keep_one_direction(read, first_name):
    rows = [(("DL", "UL")[n % 2], time, 1, SNR_DB[n, 0]) for n, time in enumerate(TIMES_S)]
    trace = read(f"{first_name}\t" + lines("time rnti SINR(dB)", rows, "\t"))
    assert_allclose(trace.snr_db, SNR_DB[::2, :1])
    assert "10 UL rows" in trace.notes[0]


def test_srsue_counts_milliseconds_and_logs_zero_until_attached(read):
    rows = [(500 * n, 60, "n/a", 9, snr, float(n > 0)) for n, snr in enumerate([0, 12, 0, 14])]
    trace = read(lines("time pl cfo dl_mcs dl_snr is_attached", rows, ";") + "#eof\n")
    assert trace.snr_db[:, 0].tolist() == [12, 12, 0, 14]
    assert (trace.unit, trace.sample_period_s, trace.missing) == ("dB", 0.5, (1,))


def test_g_nettrack_nodes_are_not_taken_for_users(read):
    rows = [
        (f"2019.12.16_13.40.{n:02}", "My Net", 500 + n // 10, snr, "-")
        for n, snr in enumerate(SNR_DB[:, 0])
    ]
    text = lines("Timestamp Operatorname Node SNR CQI", rows, "\t")
    with pytest.raises(InputError, match="'Node' follow one another"):
        read(text, column="SNR", unit="dB")
    assert_allclose(read(text, column="SNR", unit="dB", user="none").snr_db, SNR_DB[:, :1])


def test_testbed_files_with_staggered_starts_and_unnamed_columns(read):
    def metrics(imsi, first, cqis):
        rows = (f"{1694124902773 + 250 * (first + n)},{imsi},,{c},0\n" for n, c in enumerate(cqis))
        return "Timestamp,IMSI,,dl_cqi,ul_sinr\n" + "".join(rows)

    files = metrics(1004, 2, [4, 4.5, 5]), metrics(1003, 0, [9, 9, 1, 2])
    with pytest.raises(InputError, match="`column` to one of 'dl_cqi', 'ul_sinr'"):
        read(*files)
    trace = read(*files, column="dl_cqi")
    assert_allclose(trace.snr_db, [[-6.934, -1.254], [-5.147, (-1.254 + 0.761) / 2]])
    assert (trace.users, trace.usable, trace.mean) == (("1003", "1004"), (4, 3), (5.25, 4.5))


def test_drive_test_with_more_fields_than_names(read):
    trace = read("pub_time(ms) sinr(db) rsrp(db)\n0 8 -84 32.5 34.5\n50 9 -84 32.5 34.5\n")
    assert trace.snr_db.tolist() == [[8], [9]]
    assert "first 3 of 5 fields" in trace.notes[0]


def test_drive_test_outage_with_an_empty_field_between_single_spaces(read):
    rows = ["0 5C42 6 -85 ", "50  0 0 ", "100  2032 0 ", "150 5C42 0 -99 ", "200 5C42 9 -85 "]
    trace = read("\n".join(["pub_time(ms) cellid(db) sinr(db) rsrp(db)", *rows]))
    assert trace.snr_db[:, 0].tolist() == [6, 6, 6, 0, 9]
    assert (trace.usable, trace.missing, trace.implausible) == ((3,), (1,), (1,))


def test_ns3_lte_without_a_core_network_is_keyed_by_rnti(read):
    rows = [
        (time, 1, 0, user + 1, 3e-15, 10 ** (SNR_DB[row, user] / 10))
        for row, time in enumerate(TIMES_S)
        for user in range(3)
    ]
    assert_allclose(
        read("% " + lines("time cellId IMSI RNTI rsrp sinr", rows, "\t")).snr_db, SNR_DB
    )


CONSOLES = {
    "gnb": (
        " pci rnti | cqi ri mcs brate ok (%) | pusch mcs brate",
        "   1 {} | 9 1 20 1.2M 8 0% | {} 9 3k",
    ),
    "enb": ("rat rnti  cqi  mcs  brate | pusch  pucch  mcs  brate", "lte {} 9 20 80k |{} n/a 9 0"),
}


@pytest.mark.parametrize("program", CONSOLES)
def test_srsran_console_with_messages_and_a_user_who_joins_late(read, program):
    (header, row), rntis = CONSOLES[program], ("4601", "46e1", "4a0b")
    text = "Cell pci=1, bw=20 MHz, dl_freq=1842.5 MHz\n==== started ===\nType <t> to view trace\n"
    for n, report in enumerate(SNR_DB):
        text += f"\n    |---DL---|---UL---\n{header}\n" * (n % 6 == 0)
        text += "RACH: tti=341, cc=0, preamble=3, offset=0\n" * (n == 3)
        text += "".join(
            row.format(*pair) + "\n" for pair in [*zip(rntis, report, strict=True)][: 2 + (n >= 4)]
        )
    trace = read(text, column="pusch", unit="dB")
    assert trace.users == ("4a0b", "46e1", "4601")
    assert_allclose(trace.snr_db, SNR_DB[4:, ::-1])
    assert read(text + row.format(rntis[0], 1)[:-4], column="cqi").mean == (9, 9, 9)
    cut_off = read(text.replace(header, "", 1), column="pusch", unit="dB")
    assert "Skipped 14 rows" in cut_off.notes[0]


def test_srsue_console(read):
    header = "rat pci rsrp pl cfo | mcs snr iter brate bler ta_us | mcs buff brate bler\n"
    rows = (
        f" nr 1 -70 70 1.9m | 27 {snr} 1.1 9.5M 0% 0.0 | 27 0.0 60k 0%\n" for snr in SNR_DB[:, 0]
    )
    assert_allclose(read(header + "".join(rows), unit="dB").snr_db, SNR_DB[:, :1])


@pytest.mark.parametrize(
    "content",
    [
        SNR_DB.T,
        {"sinr": SNR_DB.T},
        savetxt(SNR_DB.T),
        FRAME.T.to_csv(),
        FRAME.T.to_csv(header=False),
        FRAME.T.set_axis([4, 5, 6]).add_prefix("s").to_csv(index_label="user"),
    ],
    ids=["npy", "mat", "text", "pandas", "named rows", "numbered rows"],
)
def test_a_row_for_each_user(read, content):
    assert_allclose(read(content, unit="dB", transpose=True).snr_db, SNR_DB)
