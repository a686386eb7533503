"""OMNeT++ results, with the vectors that Simu5G records beside the SINR."""

import csv
import io
import re
from collections import namedtuple
from itertools import zip_longest

import numpy as np
import pytest
from numpy.testing import assert_allclose

from noma_gym import InputError
from pages import ROOT

Vector = namedtuple("Vector", "module name unit times values run", defaults=["Demo-0-10:00:00-7"])
SNR_DB = np.random.default_rng(4).normal(20, 4, (12, 3)).round(2)
TIMES_S = (np.arange(1, 13) * 0.006).round(3)
USERS = ("ue[0]", "ue[2]", "ue[10]")


def sinr(name="measuredSinrDl", part="nic.channelModel[0]", shift_db=0):
    return [
        Vector(f"Net.{user}.{part}", name, "dB", TIMES_S, (SNR_DB[:, n] + shift_db).round(2))
        for n, user in enumerate(USERS)
    ]


OTHERS = [
    Vector("Net.ue[0].app[0]", "frame delay", "s", [0.01, 0.5], [0.004, 0.005]),
    Vector("Net.ue[0].nic.phy", "servingCell", "", [0], [1]),
    Vector("Net.gnb.nic.mac", "servedBlocks", "", np.arange(30) / 1000, np.arange(30) % 7),
    Vector("Net.ue[2].nic.mac", "harqErrorRate", "", [], []),
]
RESULTS = OTHERS[:2] + sinr()[::-1] + OTHERS[2:]


def vec(vectors, order="ETV"):
    lines = []
    for run in dict.fromkeys(v.run for v in vectors):
        lines += ["version 3", f"run {run}", "attr network Net", 'config *.x "\\"a b\\""', ""]
        for number, v in enumerate(v for v in vectors if v.run == run):
            name = f'"{v.name}:vector"' if " " in v.name else f"{v.name}:vector"
            lines += [f"vector {number} {v.module} {name} {order}", 'attr title "A, b"']
            lines += [f"attr unit {v.unit}"] * bool(v.unit)
            event = "17\t" * (order == "ETV")
            lines += [f"{number}\t{event}{t}\t{x}" for t, x in zip(v.times, v.values, strict=True)]
    return "\n".join(lines) + "\n"


def as_csv(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def records(vectors, delimiter=","):
    header = "run type module name attrname attrvalue value vectime vecvalue"
    rows = [header.split(), ["Demo", "config", "", "", "*.x", '"a, b"\nc', "", "", ""]]
    for v in vectors:
        where = [v.module, f"{v.name}:vector"]
        samples = (" ".join(map(str, each)) for each in (v.times, v.values))
        rows += [[v.run, "scalar", v.module, f"{v.name}:mean", "", "", 3.5, "", ""]]
        rows += [[v.run, "vector", *where, "", "", "", *samples]]
        rows += [[v.run, "attr", *where, "unit", v.unit, "", "", ""]] * bool(v.unit)
    return as_csv(rows, delimiter)


def sheet(vectors, delimiter=","):
    titles = (f"{v.name}:vector {v.module} ($n=3, #0 - {v.run})" for v in vectors)
    columns = (each for v in vectors for each in (v.times, v.values))
    header = [field for title in titles for field in (title, "")]
    return as_csv([header, *zip_longest(*columns, fillvalue="")], delimiter)


def horizontal_sheet(vectors, delimiter=","):
    rows = [["run", "repetition", "module", "name", "rowtype", "data..."]]
    for v in vectors:
        for kind, samples in {"TIME": v.times, "VALUE": v.values}.items():
            rows.append([v.run, 0, v.module, f"{v.name}:vector", kind, *samples])
    return as_csv(rows, delimiter)


def ide_frame(vectors, delimiter=","):
    """pandas' CSV of the IDE's data frame. NumPy prints each array, over several lines."""
    rows = [["", "runID", "module", "name", "vectime", "vecvalue", "unit"]]
    for n, v in enumerate(vectors):
        arrays = (np.array2string(np.array(each), threshold=10**6) for each in (v.times, v.values))
        rows.append([n, v.run, v.module, f"{v.name}:vector", *arrays, v.unit])
    return as_csv(rows, delimiter)


def mixed_sheet(vectors, delimiter=","):
    scalars = "\n**** SCALARS ****\nrun,module,name,value\nDemo,Net,mean,3.5\n"
    return f"{scalars}\n**** VECTORS ****\n{sheet(vectors, delimiter)}\n**** STATISTICS ****\n1,2\n"


EXPORTS = [records, sheet, horizontal_sheet, mixed_sheet, ide_frame]
each_form = pytest.mark.parametrize("form", [vec, *EXPORTS])


def assert_is_the_sinr(trace, shift_db=0):
    assert_allclose(trace.snr_db, SNR_DB + shift_db)
    assert (trace.users, trace.sample_period_s, trace.unit) == (USERS, 0.006, "dB")


@each_form
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_the_sinr_is_found_among_other_vectors(read, form, encoding, line_end):
    assert_is_the_sinr(read(form(RESULTS).replace("\n", line_end).encode(encoding)))


@pytest.mark.parametrize("form", EXPORTS)
@pytest.mark.parametrize("delimiter", ";\t:")
def test_other_separators(read, form, delimiter):
    assert_is_the_sinr(read(form(RESULTS, delimiter)))


@pytest.mark.parametrize("form", EXPORTS)
def test_decimal_commas(read, form):
    text = form(RESULTS, ";")
    for digit in "0123456789":
        text = text.replace(f"{digit}.", f"{digit},")
    assert_is_the_sinr(read(text))


@pytest.mark.parametrize("order", ["TV", ""])
def test_a_vec_file_without_event_numbers(read, order):
    assert_is_the_sinr(read(vec(RESULTS, order)))


@each_form
def test_a_single_vector(read, form):
    assert_allclose(read(form(sinr()[:1])).snr_db, SNR_DB[:, :1])


@each_form
@pytest.mark.parametrize(
    ("second", "choices"),
    [
        (sinr("rcvdSinrUl", shift_db=1), ["measuredSinrDl", "rcvdSinrUl"]),
        (
            sinr(part="nic.channelModel[1]", shift_db=1),
            [f"*.nic.channelModel[{n}].measuredSinrDl" for n in (0, 1)],
        ),
        (
            [v._replace(run="Demo-1") for v in sinr(shift_db=1)],
            [f"{run}/*.nic.channelModel[0].measuredSinrDl" for run in (OTHERS[0].run, "Demo-1")],
        ),
    ],
    ids=["quantity", "carrier", "run"],
)
def test_a_second_vector_of_a_node_is_a_choice_and_no_user(read, form, second, choices):
    text = form(RESULTS + second)
    with pytest.raises(InputError) as raised:
        read(text)
    assert str(raised.value).endswith(f"set `column` to one of {choices[0]!r}, {choices[1]!r}")
    for shift_db, choice in enumerate(choices):
        assert_is_the_sinr(read(text, column=choice), shift_db)


def test_column_takes_the_full_name_or_some_nodes(read):
    assert_is_the_sinr(read(vec(RESULTS), column="measuredSinrDl:vector"))
    trace = read(vec(RESULTS), column=["*.ue[0].*SinrDl", "*.ue[10].*SinrDl"])
    assert_allclose(trace.snr_db, SNR_DB[:, ::2])


def test_a_base_station_is_no_user(read):
    trace = read(vec([*RESULTS, sinr()[0]._replace(module="Net.gNodeB1.nic.channelModel[0]")]))
    assert_is_the_sinr(trace)
    assert "base stations: 'gNodeB1'" in trace.notes[0]


@pytest.mark.parametrize("parent", ["gnb.cellularNic", "bgCell[0]"])
def test_each_background_user_is_a_user(read, parent):
    nodes = [f"{parent}.bgTrafficGenerator.bgUE[{n}]" for n in (0, 1)]
    vectors = [v._replace(module=f"Net.{n}.generator") for v, n in zip(sinr(), nodes, strict=False)]
    text = vec([*vectors, sinr()[2]])
    trace = read(text)
    assert trace.users == (*nodes, "ue[10]")
    assert_allclose(trace.snr_db, SNR_DB)
    assert read(text, where="node=ue*").users == ("ue[10]",)


@pytest.mark.parametrize("module", ["channelModel", "nrChannelModel"])
def test_the_pages_pattern_picks_a_carrier(read, module):
    pattern = re.search(r"`(\S+)` \| one carrier", (ROOT / "docs/traces.md").read_text())[1]
    vectors = sinr(part=f"nic.{module}[0]") + sinr(part=f"nic.{module}[1]", shift_db=1)
    assert_is_the_sinr(read(vec(vectors), column=pattern))


@pytest.mark.parametrize("name", ["sent:vector(packetBytes)", "rate:vector(sum(bits))"])
def test_the_first_vectors_name_may_have_brackets(read, name):
    text = sheet(RESULTS).replace("frame delay:vector", name)
    assert_is_the_sinr(read(text))


@each_form
@pytest.mark.parametrize("column", [None, "measuredSinrDl"])
def test_a_vector_that_is_declared_but_empty(read, form, column):
    empty = [v._replace(times=[], values=[]) for v in sinr()]
    with pytest.raises(InputError, match="'measuredSinrDl' is declared but has no samples"):
        read(form(OTHERS + empty), column=column)
    trace = read(form(sinr()[:2] + empty[2:]), column=column)
    assert trace.users == USERS[:2] and "'ue[10]'" in trace.notes[0]


def test_simu5gs_cqi_points_to_its_sinr(read):
    cqi = [v._replace(name="averageCqiDl", unit="cqi", values=[11] * 12) for v in sinr()]
    assert any("another scale" in n and "measuredSinrDl" in n for n in read(vec(cqi)).notes)
    assert not any("another scale" in note for note in read(vec(sinr())).notes)


def test_users_inside_a_subnetwork(read):
    nested = [v._replace(module=v.module.replace("Net.", "Net.site[0].")) for v in sinr()]
    assert read(vec(nested)).users == tuple(f"site[0].{user}" for user in USERS)


@each_form
def test_another_models_unit_is_read_or_asked(read, form):
    text = form(sinr("snir"))
    if form not in (vec, records, ide_frame):
        with pytest.raises(InputError, match="set `unit`"):
            read(text)
    assert_is_the_sinr(read(text, unit=None if form in (vec, records, ide_frame) else "dB"))


def test_options_for_tables_make_no_time_a_user(read):
    assert_is_the_sinr(read(sheet(RESULTS), time="0", unit="dB"))
    by_rows = read(sheet(RESULTS), time="none")
    assert (by_rows.users, by_rows.sample_period_s) == (USERS, None)


def test_columns_can_still_be_picked_by_position(read):
    assert_allclose(read(vec(sinr()), user="0", time="2", column="3", unit="dB").snr_db, SNR_DB)
    assert_allclose(read(sheet(sinr()), time="0", column=[1, 3, 5], unit="dB").snr_db, SNR_DB)


def test_records_that_were_unpacked_are_a_plain_table(read):
    samples = [(v, *sample) for v in sinr() for sample in zip(v.times, v.values, strict=True)]
    rows = [("Demo", "vector", v.module, v.name, t, x) for v, t, x in samples]
    text = "run,type,module,name,vectime,vecvalue\n" + as_csv(rows, ",")
    trace = read(text, user="module", time="vectime", column="vecvalue", unit="dB")
    assert_allclose(trace.snr_db, SNR_DB)


@pytest.mark.parametrize("time", ["vectime", "t"])
def test_an_unpacked_frame_with_a_missing_value_is_a_plain_table(read, time):
    text = f"module,name,{time},vecvalue\nNet.ue,snr,0,4\nNet.ue,snr,1,\nNet.ue,snr,2,6\n"
    assert read(text, time=time, column="vecvalue", unit="dB").mean == (5,)


def test_a_sheet_joined_on_time_is_a_plain_table(read):
    header = ["t", *(f"{v.name}:vector {v.module}(#0 - {v.run})" for v in sinr())]
    assert_allclose(read(as_csv([header, *np.c_[TIMES_S, SNR_DB]], ","), unit="dB").snr_db, SNR_DB)


@pytest.mark.parametrize("form", [records, ide_frame])
def test_a_vector_longer_than_the_csv_modules_limit(read, form):
    long = sinr()[0]._replace(times=np.arange(30_000), values=np.tile([10.5, 20.5], 15_000))
    limit = csv.field_size_limit()
    assert read(form([long])).mean == (15.5,)
    assert csv.field_size_limit() == limit


BROKEN = {
    "damaged .'2 17 0.078'": vec(RESULTS) + "2\t17\t0.078",
    "more than four fields": vec(RESULTS) + "2\t17\t0.078\t3\t4\n",
    "no vector is declared as '99'": vec(RESULTS) + "99\t17\t0.078\t3\n",
    "holds '1.2.3'": vec(RESULTS) + "2\t17\t0.078\t1.2.3\n",
    "12 times and 11 values": records([sinr()[0]._replace(values=SNR_DB[1:, 0])]),
    "12 times and 0 values": horizontal_sheet(sinr()).rsplit("\n", 2)[0],
    "titles of the vectors": sheet(sinr()).replace(",,", ",", 1),
    "titles .* are not": sheet(sinr()).replace("#", "No. "),
    "not as opp_scavetool writes": as_csv(
        [row[::-1] for row in csv.reader(sheet(sinr()).splitlines())], ","
    ),
    "lacks its name or its module": records([v._replace(module="") for v in sinr()]),
    "no vector holds samples": "version 3\nrun Demo\nscalar Net.ue[0] sinr:mean 12.5\n",
    "no vector is called SNR.*'frame delay', 'servingCell', 'servedBlocks'$": vec(OTHERS),
    "shortened the vectors": ide_frame(sinr()).replace("0.018 0.024", "..."),
    "no column is called SNR": ide_frame(sinr()[:2]).replace("module", "place"),
    "SQLite.*opp_scavetool": b"SQLite format 3\0",
}


@pytest.mark.parametrize("message", BROKEN)
def test_refusal(read, message):
    with pytest.raises(InputError, match=message):
        read(BROKEN[message])
