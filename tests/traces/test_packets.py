"""Tables of packets in the forms of public logs, and the rules that they share with SNR logs."""

import numpy as np
import pytest

from noma_gym import InputError, Scenario, load_trace, load_traffic

pytestmark = pytest.mark.filterwarnings("error")

EVENTS = "".join(
    f"Tx {t:.3f} 1 {ue} {size} \nRx {t + 0.004:.3f} 1 {ue} {size} 4000000\n"
    for t, ue, size in [(0.1, 1, 300), (0.2, 2, 700), (0.6, 1, 300), (0.7, 2, 700)]
)
BY_POSITION = {"size": "4", "size_unit": "bytes", "time": "1", "time_unit": "s", "user": "3"}


@pytest.fixture
def packets(save):
    return lambda text, **options: load_traffic(save(text), **options).rows


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ('time_s,bytes\n0.00,"30,000"\n0.38,"31,000"\n', ","),
        ("time_s;bytes\n0,00;30.000\n0,38;31.000\n", "."),
        ("time_ms\tbytes\n0\t30.000\n380\t31.000\n", "."),
        ('time_ms,bytes\n"1,000",30000\n"1,380",31000\n', ","),
        ("time_ms;bytes\n1.000;30000\n1.380;31000\n", "."),
        ("time;bytes\n1,000 ms;30000\n1,380 ms;31000\n", ","),
        ("time_ms;bytes\n900;30.000\n1.280;31.000\n", "."),
    ],
)
def test_a_mark_that_may_stand_for_thousands_is_asked_about(packets, text, mark):
    with pytest.raises(InputError, match=rf"or thousands; set `thousands` to '\{mark}'"):
        packets(text)
    np.testing.assert_allclose(packets(text, thousands=mark), [(0, 0, 240e3), (0.38, 0, 248e3)])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time_s;bytes\n0,0;30,000\n0,5;31,000\n", {}),
        ("time_s\tbytes\n0.0\t30.000\n0.5\t31.000\n", {}),
        ("time_ms,bytes\n1.000,30.000\n501.000,31.000\n", {}),
        ("time_s;bytes\n1,000;30\n1,500;31\n", {}),
        ("time_ms;bytes\n1,000;30,000\n501,000;31,000\n", {"thousands": "none"}),
        ("time_ms;bytes\n1,000;30,000\n501,000;31,000\n", {"thousands": "."}),
    ],
)
def test_three_decimals_are_read_where_the_file_or_the_caller_says_so(packets, text, options):
    np.testing.assert_allclose(packets(text, **options), [(0, 0, 240), (0.5, 0, 248)])


def test_snr_logs_have_the_same_doubts(read):
    clock = 'time_ms,snr_db\n"1,000",5\n"1,020",6\n"1,040",7\n'
    linear = 'time_s,snr_lin\n0.0,"1,000"\n0.5,"10,000"\n'
    for text in (clock, linear):
        with pytest.raises(InputError, match="set `thousands` to ','"):
            read(text)
    assert read(clock, thousands=",").sample_period_s == 0.02
    assert read(linear, thousands=",").snr_db.tolist() == [[30], [40]]


def test_an_rnti_holds_within_its_cell(packets):
    text = "time(s)\tcellId\trnti\tbytes\n0\t7\t1\t10\n0.1\t3\t1\t20\n0.2\t7\t1\t30\n"
    with pytest.warns(UserWarning, match="RNTI holds within one cell"):
        assert packets(text).tolist() == [[0.1, 0, 160], [0, 1, 80], [0.2, 1, 240]]
    assert packets(text, where={"cellId": 7}).tolist() == [[0, 0, 80], [0.2, 0, 240]]


def test_users_may_send_in_long_turns(packets):
    text = "time_ms,node,bytes\n" + "".join(f"{k},{k // 30},100\n" for k in range(60))
    assert packets(text)[:, 1].tolist() == [0] * 30 + [1] * 30


@pytest.mark.parametrize("again", ["ANN", "Ann.", "\uff21nn"])
def test_a_name_that_is_spelt_again_is_one_user(save, again):
    path = save(f"time_s,user,bytes,snr_db\n0,Ann,1,5\n0,Bo,2,6\n1,{again},3,7\n1,Bo,4,8\n")
    with pytest.warns(UserWarning, match="to be one name"):
        assert load_traffic(path).rows[:, 1:].tolist() == [[0, 8], [0, 24], [1, 16], [1, 32]]
        assert load_traffic(path, where="user=ann").rows[:, 2].tolist() == [8, 24]
    trace = load_trace(path)
    assert trace.users == ("Ann", "Bo") and trace.snr_db.tolist() == [[5, 6], [7, 8]]


def test_an_empty_column_of_users_is_noted(packets):
    text = "time_s,user,bytes\n0,,10\n1,,20\n"
    with pytest.warns(UserWarning, match="'user' names no user"):
        assert packets(text).tolist() == [[0, 0, 80], [1, 0, 160]]
    assert len(packets(text, user="none")) == 2


def test_an_empty_entry_is_called_that(packets):
    with pytest.raises(InputError, match="packet 2 has no value in column 'bytes'"):
        packets("time_s,bytes\n0,10\n1,\n2,30\n")


def test_packets_that_are_logged_at_both_ends(packets):
    with pytest.warns(UserWarning, match="counts twice.*`where` as in '0=Tx'"):
        packets(EVENTS, **BY_POSITION)
    sent = [(0, 0, 2400), (0.5, 0, 2400), (0.1, 1, 5600), (0.6, 1, 5600)]
    np.testing.assert_allclose(packets(EVENTS, where={"0": "Tx"}, **BY_POSITION), sent)
    assert len(packets(EVENTS, where="0=*", **BY_POSITION)) == 8


def test_the_sign_picks_a_direction(packets):
    text = "time_ms,bytes\n0,60\n250,-1000\n500,70\n750,-1100\n"
    with pytest.raises(InputError, match="set `sign`"):
        packets(text)
    assert packets(text, sign="negative").tolist() == [[0, 0, 8000], [0.5, 0, 8800]]
    assert packets(text, sign="positive").tolist() == [[0, 0, 480], [0.5, 0, 560]]


def test_frames_without_times_come_at_a_given_rate(packets):
    text, options = "9000,I\n500,P\n70,B\n600,P\n", {"size": "0", "size_unit": "bits"}
    with pytest.raises(InputError, match="`rate_hz`"):
        packets(text, **options)
    frames = [[0, 0, 9000], [0.25, 0, 500], [0.5, 0, 70], [0.75, 0, 600]]
    assert packets(text, rate_hz=4, **options).tolist() == frames
    assert packets("ue,bits\n1,5\n2,6\n1,7\n", rate_hz=2)[:, 0].tolist() == [0, 0.5, 0]


@pytest.mark.parametrize("clock", [{"rate_hz": 4}, {"gap": "wait_ms"}])
def test_rows_that_are_not_picked_still_take_their_time(packets, clock):
    text = "bits,kind,wait_ms\n9000,I,250\n500,P,250\n70,B,250\n600,P,250\n"
    assert packets(text, where="kind=P", **clock).tolist() == [[0, 0, 500], [0.5, 0, 600]]


def test_a_repeated_name_matters_only_if_its_column_is_used(packets, read):
    text = "time_s,bytes,,jitter,,jitter\n0,50,,1,,2\n0.5,60,,3,,4\n"
    assert packets(text).tolist() == [[0, 0, 400], [0.5, 0, 480]]
    assert read(text.replace("bytes", "snr_db")).snr_db.tolist() == [[50], [60]]
    for option in ({"user": "jitter"}, {"where": "jitter=1"}, {"size": "jitter"}):
        with pytest.raises(InputError, match="several columns are called 'jitter'"):
            packets(text, size_unit="bytes", **option)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_hz": 30, "time": "time_s"}, "`time` and `rate_hz` each give"),
        ({"rate_hz": 0}, "`rate_hz` must be"),
        ({"sign": "negative"}, "no size in column 'bytes' is negative"),
        ({"thousands": " "}, "choose from: ',', '.', none"),
        ({"where": "kind=best"}, "picks a channel"),
        ({"where": "kind=B"}, "no row has 'B'"),
    ],
)
def test_options_that_cannot_hold_are_refused(packets, options, message):
    with pytest.raises(InputError, match=message):
        packets("time_s,bytes,kind\n0,10,I\n1,20,P\n", **options)


def test_a_scenario_file_takes_every_option(save):
    save('kind,bytes\nP,"-2,000"\nB,"-3,000"\nP,"4,000"\nP,"-5,000"\n', "frames.csv")
    options = 'rate_hz = 4\nsign = "negative"\nthousands = ","\nwhere = { kind = "P" }\n'
    path = save(
        f'horizon = 50\nbandwidth_hz = 1e8\n[traffic]\npaths = "frames.csv"\n{options}', "s.toml"
    )
    assert Scenario.load(path).traffic.rows.tolist() == [[0, 0, 16_000], [0.75, 0, 40_000]]
