"""Ordinary files give the same trace as clean ones."""

import codecs
import re
from datetime import datetime, timedelta
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from noma_gym import InputError, load_trace, load_traffic
from noma_gym.support.text import decode

SNR_DB = np.random.default_rng(0).normal(5, 8, (8, 2)).round(2)
WIDE = "time_s,ue1_snr_db,ue2_snr_db\n" + "".join(
    f"{row / 4},{a},{b}\n" for row, (a, b) in enumerate(SNR_DB)
)
LONG = "time_s,user,sinr_db\n" + "".join(
    f"{row / 4},{name},{SNR_DB[row, user]}\n"
    for row in range(8)
    for user, name in enumerate(["Léa", "Zoë"])
)


def in_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def in_rows(change):
    return lambda text: "\n".join([text.split("\n")[0], *change(text.splitlines()[1:])]) + "\n"


def with_remarks(text):
    return in_header(lambda h: h + ",remark")(
        in_rows(lambda rows: [row + ',"tunnel, ""B""\n3 lanes"' for row in rows])(text)
    )


SPELLINGS = {
    "clean": lambda t: t,
    "utf-8 mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 big-endian": lambda t: codecs.BOM_UTF16_BE + t.encode("utf-16-be"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-le"),
    "utf-32": lambda t: t.encode("utf-32"),
    "windows-1252": lambda t: t.encode("cp1252"),
    "other code page": lambda t: "# Замер\n".encode("cp1251") + t.encode("cp1252"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last line break": str.rstrip,
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": lambda t: t.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": lambda t: t.replace(",", " ").replace(".", ","),
    "separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "tabs": lambda t: t.replace(",", "\t"),
    "doubled tabs": lambda t: t.replace(",", "\t", 2).replace(",", "\t\t"),
    "spaces": lambda t: t.replace(",", " "),
    "aligned": lambda t: re.sub(r"([^,\n]+),?", lambda field: f"{field[1]:>14}", t),
    "padding": lambda t: t.replace(",", " , "),
    "quotes": lambda t: re.sub(r"[^,\n]+", r'"\g<0>"', t),
    "trailing delimiter": lambda t: t.replace("\n", ",\n"),
    "typographic minus": lambda t: t.replace("-", "\u2212"),
    "full-width point": lambda t: t.replace(".", "\uff0e"),
    "upper case": in_header(str.upper),
    "units in brackets": in_header(lambda h: h.replace("_s,", " [s],").replace("_db", " (dB)")),
    "header as a comment": lambda t: "% " + t,
    "title": lambda t: "Drive test, 5 March\n\n" + t,
    "settings": lambda t: "run,3\nseed,17\n" + t,
    "comments": lambda t: "# snr: raw\n" + t.replace("\n0.5,", "\n// pause\n0.5,") + "#eof\n",
    "closing text": lambda t: t + "\nExported by logger 2.1\n",
    "totals": lambda t: t + "Total,12.5,13.5\n",
    "blank rows": lambda t: t.replace("\n", "\n\n,,\n"),
    "header again": lambda t: t + t,
    "unsorted": in_rows(lambda rows: rows[2:] + rows[:2]),
    "repeated rows": in_rows(lambda rows: rows[:4] + rows[2:]),
    "line breaks in fields": with_remarks,
}


@pytest.mark.parametrize("clean", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_changes_nothing(read, spelling, clean):
    trace = read(SPELLINGS[spelling](clean))
    assert_array_equal(trace.snr_db, SNR_DB)
    assert (trace.sample_period_s, trace.held) == (0.25, (0, 0))
    assert clean is WIDE or trace.users == ("Léa", "Zoë")


def test_a_row_of_units_belongs_to_the_header(read):
    trace = read("time,user,sinr\nms,-,dB\n0,a,4\n5,a,7\n")
    assert (trace.snr_db.tolist(), trace.sample_period_s) == ([[4], [7]], 0.005)


def test_a_stray_byte_leaves_the_rest_utf8():
    assert decode("Zoë ".encode() + b"\xb5s") == "Zoë µs"


@pytest.mark.parametrize("mark", ["", "-", "n/a", "N/A", "NaN", "nan", "NULL", "#N/A", "#DIV/0!"])
def test_a_missing_value_is_held_and_counted(read, mark):
    trace = read(f"time_s,snr_db\n0,4.5\n1,{mark}\n2,6\n")
    assert trace.snr_db[:, 0].tolist() == [4.5, 4.5, 6]
    assert (trace.usable, trace.missing, trace.held, trace.mean) == ((2,), (1,), (1,), (5.25,))


@pytest.mark.parametrize("mark", ["", "n/a", "#DIV/0!"])
def test_a_row_without_a_time_is_left_out(read, mark):
    trace = read(f"time_s,snr_db\n{mark},9\n1,4\n2,5\n3,6\n")
    assert trace.snr_db[:, 0].tolist() == [4, 5, 6]
    assert "1 rows without a time" in trace.notes[0]


START = datetime(2024, 3, 5, 22, 59, 57)


def dated(spelling, start=START):
    return lambda s: f"{start + timedelta(seconds=s):{spelling}}"


TIMES = {
    "seconds": ("time", lambda s: s),
    "ms by name": ("Time (ms)", lambda s: 1000 * s),
    "unix s": ("timestamp", lambda s: 1709632800 + s),
    "unix ms": ("timestamp", lambda s: 1709632800123 + 1000 * s),
    "unix ns": ("timestamp", lambda s: (1709632800 + s) * 10**9),
    "ns-3": ("time", lambda s: f"+{s * 1e9:g}ns"),
    "matlab duration": ("Time", lambda s: f"{s} sec"),
    "pandas duration": ("time", lambda s: f"0 days 00:00:{s:02}"),
    "excel serial": ("time", lambda s: f"{45356.4 + s / 86400:.10f}"),
    "matlab serial": ("time", lambda s: f"{739316.4 + s / 86400:.10f}"),
    "iso": ("time", dated("%Y-%m-%dT%H:%M:%S.250Z")),
    "iso with offset": ("time", dated("%Y-%m-%d %H:%M:%S+01:00")),
    "zone": ("time", dated("%Y-%m-%d %H:%M:%S.250 EST")),
    "ambiguous zone": ("time", dated("%m/%d/%Y %I:%M:%S %p IST")),
    "offset and zone": ("time", dated("%Y-%m-%d %H:%M:%S -0600 CST")),
    "zone before the year": ("time", dated("%a %b %d %H:%M:%S CEST %Y")),
    "time of day and zone": ("time", dated("%H:%M:%S PDT")),
    "european": ("time", dated("%d.%m.%Y %H:%M:%S")),
    "american": ("time", dated("%m/%d/%Y %I:%M:%S %p")),
    "matlab": ("time", dated("%d-%b-%Y %H:%M:%S")),
    "g-nettrack": ("Timestamp", dated("%Y.%m.%d_%H.%M.%S")),
    "compact": ("time", dated("%Y%m%d%H%M%S")),
    "past midnight": ("time", dated("%H:%M:%S", START + timedelta(hours=1))),
    "two columns": ("date,time", dated("%Y-%m-%d,%H:%M:%S", START + timedelta(hours=1))),
}


@pytest.mark.parametrize("spelling", TIMES)
def test_times_in_any_spelling(read, spelling):
    header, spell = TIMES[spelling]
    trace = read(f"{header},snr_db\n" + "".join(f"{spell(s)},{s + 1}\n" for s in (0, 2, 4, 8, 10)))
    assert trace.snr_db[:, 0].tolist() == [1, 3, 5, 5, 9, 11]
    assert trace.sample_period_s == pytest.approx(2, rel=1e-5)


def test_a_date_cut_by_the_delimiter_stays_one_column(read):
    trace = read("time snr_db\n2024-03-05 10:00:00 4\n2024-03-05 10:00:02 7\n")
    assert (trace.snr_db.tolist(), trace.sample_period_s) == ([[4], [7]], 2)


def test_a_zone_cut_by_the_delimiter_stays_with_its_time(read):
    trace = read("time snr_db\n2024-03-05 10:00:00 CET 4\n2024-03-05 10:00:02 CET 7\n")
    assert (trace.snr_db.tolist(), trace.sample_period_s) == ([[4], [7]], 2)


def test_a_faulty_entry_beside_a_zone_is_named(read):
    with pytest.raises(InputError, match="holds '>30'"):
        read("time,snr_db\n10:00:00 CET,>30\n10:00:01 CET,7\n10:00:02 CET,5\n")


def test_a_change_of_zone_is_no_jump_in_time(read):
    times = ["01:59:58 EDT", "01:59:59 EDT", "01:00:00 EST", "06:00:01 UTC"]
    text = "time,snr_db\n" + "".join(f"2023-11-05 {t},{n + 1}\n" for n, t in enumerate(times))
    trace = read(text)
    assert (trace.snr_db[:, 0].tolist(), trace.sample_period_s) == ([1, 2, 3, 4], 1)
    with pytest.raises(InputError, match="'CDT', 'CST', 'UTC', whose difference is unknown"):
        read(text.replace(" E", " C"))


@pytest.mark.parametrize("ending", ["", " UTC", " %Z"])
def test_a_time_format_may_spell_the_zone_or_not(read, ending):
    text = "time,snr_db\n5/3/24 10:00:00 UTC,4\n5/3/24 10:00:02 UTC,7\n"
    assert read(text, time_format=f"%d/%m/%y %H:%M:%S{ending}").sample_period_s == 2


def test_two_spellings_of_an_accent_are_one_name(read):
    split = LONG.replace("Léa", "Le\u0301a", 3)
    assert read(split).users == ("Léa", "Zoë")
    assert_array_equal(read(split).snr_db, SNR_DB)
    for written, asked in permutations(["Zoë", "Zoe\u0308"]):
        assert read(f"Zoe,{written}\n1,2\n4,3\n", column=asked, unit="dB").mean == (2.5,)


@pytest.mark.parametrize("dash", ["-", "[-]"])
def test_a_dash_for_a_unit_is_no_part_of_a_name(read, dash):
    assert read(WIDE.replace("\n", f"\ns,{dash},{dash}\n", 1)).users == ("ue1_snr_db", "ue2_snr_db")


@pytest.mark.parametrize("header", ["time_s,ue1_snr_db,ue2_snr_db", "when,ann,bob"])
@pytest.mark.parametrize("row", range(7))
def test_a_faulty_entry_is_named_in_whichever_row(read, header, row):
    rows = [f"{n},{'>30' if n == row else 9 - n % 3},{n % 2 + 3}" for n in range(12)]
    with pytest.raises(InputError, match="holds '>30'"):
        read("\n".join([header, *rows]), unit="dB", time=header.partition(",")[0])


def test_an_assumed_time_unit_is_noted_and_can_be_set(read):
    text = "time,snr_db\n0,4\n5,7\n"
    assert "`time_unit`" in read(text).notes[0]
    assert read(text, time_unit="ms").sample_period_s == 0.005


def test_the_order_of_day_and_month_is_asked_when_it_matters(read):
    text = "time,snr_db\n01/02/2024 23:59:59,4\n02/02/2024 00:00:00,7\n"
    with pytest.raises(InputError, match="time_format"):
        read(text)
    assert read(text, time_format="%d/%m/%Y %H:%M:%S").sample_period_s == 1


def test_one_column_with_decimal_commas(read):
    assert read("snr_db\n8,6\n-1,5\n").snr_db.tolist() == [[8.6], [-1.5]]
    assert read("8,63\n-1,05\n", unit="dB").snr_db.tolist() == [[8.63], [-1.05]]
    assert "as two columns" in read("8,6\n7,5\n", unit="dB").notes[0]


def test_thousands_separators(read):
    assert read("ue;snr_lin\na;1.000,0\na;10,0\n").snr_db.tolist() == [[30], [10]]
    with pytest.raises(InputError, match="decimals or thousands"):
        read("ue;snr_lin\na;1,000\na;999\n")


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(("step_ms", "n_rows"), [(1, 1500), (500, 9), (1000, 9), (2000, 9)])
def test_a_thousands_separator_is_never_taken_for_decimals(save, mark, step_ms, n_rows):
    times = [f"{step_ms * n:,}".replace(",", mark) for n in range(n_rows)]
    rows = "".join(f"{time};{n % 7 + 1};64\n" for n, time in enumerate(times))
    path = save("time_ms;snr_db;bytes\n" + rows)
    for load in (load_trace, load_traffic):
        with pytest.raises(InputError, match=r"'time_ms'.* may mark decimals or thousands"):
            load(path)
    assert len(load_trace(path, time="none").snr_db) == n_rows


@pytest.mark.parametrize(
    "times", [("0.000", "1.000", "2.000"), ("99.000", "100.000", "101.000"), ("99.0", "100", "101")]
)
def test_decimals_that_resemble_thousands_are_read(read, times):
    trace = read("time_s;snr_db\n" + "".join(f"{time};{n + 5}\n" for n, time in enumerate(times)))
    assert trace.sample_period_s == 1
    assert trace.snr_db[:, 0].tolist() == [5, 6, 7]
