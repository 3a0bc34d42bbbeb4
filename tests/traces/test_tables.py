import numpy as np
import pytest
from support.recordings import FORMS, csv_text, saved

from dpact_sdr import InputError

RNG = np.random.default_rng(2)
FREE, SINR_DB = RNG.integers(0, 2, (12, 4)), RNG.uniform(-5, 25, (12, 4)).round(1)
PLAYED = np.arange(48) % 12, np.arange(48) % 4
NAMES = [f"channel{k}" for k in range(4)]


def counted(rows):
    return [[number, *row] for number, row in enumerate(rows, 1)]


@pytest.mark.parametrize(
    "text",
    [
        csv_text(["index", *NAMES], counted(FREE)),
        csv_text(["", 0, 1, 2, 3], counted(FREE)),
        csv_text([0, 1, 2, 3], FREE),
        csv_text([1, 2, 3, 4], FREE),
        csv_text(list("abcd"), FREE),
        csv_text(NAMES[::-1], FREE[:, ::-1]),
        csv_text(None, FREE),
        csv_text(None, counted(FREE)),
        csv_text(None, [[f"{cell:.18e}" for cell in row] for row in FREE]).replace(",", " "),
        csv_text(["time", *NAMES], [[f"12:00:{k:02}", *row] for k, row in enumerate(FREE == 1)]),
        csv_text([f"busy_{k}" for k in range(4)], 1 - FREE),
    ],
    ids=range(11),
)
def test_a_table_of_0_and_1(on, text):
    log = on(saved(text))
    assert log.reward.tolist() == FREE[PLAYED].tolist()
    assert "backend.values" in log.summary.notes[0]


def test_1_can_mean_busy_and_the_context_is_the_row_before(on):
    log = on(saved(csv_text(NAMES, FREE)), values="busy")
    assert log.reward.tolist() == (1 - FREE[PLAYED]).tolist()
    assert log.context[1:13, :, 3].tolist() == (1 - FREE).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_table_of_sinr_as_people_save_it(on, form):
    log = on(saved(FORMS[form](csv_text(["slot", *NAMES], counted(SINR_DB)))))
    assert log.sinr_db == pytest.approx(SINR_DB[PLAYED])
    bits = np.log2(1 + 10 ** (SINR_DB[PLAYED] / 10)).clip(max=4) * (SINR_DB[PLAYED] >= 3)
    assert log.reward == pytest.approx(bits / 4)


@pytest.mark.parametrize(
    ("names", "first_mhz"),
    [
        (["ch11", "ch12", "ch13", "ch14"], 2405),
        (["902.2 MHz", "902.4 MHz", "902.6 MHz", "902.8 MHz"], 902.2),
        ([868.1, 868.3, 868.5, 868.7], 868.1),
        (["sinr_915000000", "sinr_916000000", "sinr_917000000", "sinr_918000000"], 915),
    ],
)
def test_the_header_may_give_the_frequencies(on, names, first_mhz):
    log = on(saved(csv_text(names, SINR_DB)))
    assert log.frequency_hz[0] == first_mhz * 1e6
    assert log.sinr_db == pytest.approx(SINR_DB[PLAYED])


def test_a_missing_cell_keeps_its_last_value_and_a_jammer_adds_to_the_rest(on):
    log = on(saved("ch0,ch1\n20,\n,10\nNA,-\n0,10\n"), {"slots": 4})
    assert log.sinr_db == pytest.approx([20, 10, 20, 10])
    jammed = on("trace", {"slots": 1, "scenario.jammer": "sweep"})
    assert jammed.sinr_db == pytest.approx(-10 * np.log10(0.01 + 2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (csv_text([f"snr{k}" for k in range(4)], SINR_DB - 90), "looks like received power"),
        (csv_text(NAMES, RNG.random((5, 4))), "neither 0 and 1 nor plainly SINR"),
        (csv_text(NAMES, 2 * FREE - 1), "neither 0 and 1 nor plainly SINR"),
        (csv_text(None, SINR_DB), "set backend.values"),
        (csv_text(None, [range(1, 8), range(3, 10), range(2, 9)]), "no date or time"),
        (csv_text(NAMES, [[0, 1, 1, 0]] * 1200 + [[0, 7, 1, 0]]), "trace:1202: 7 cannot be"),
        (csv_text(NAMES, [[0, 1, 1, 0], [0, 1], [1, 1, 1, 1]]), "trace:3: 2 cells"),
        (csv_text(NAMES, SINR_DB).replace(".", ","), "trace:2: 8 cells"),
        (csv_text(None, np.tile(FREE.T, 20)), "transpose it"),
    ],
    ids=range(9),
)
def test_a_table_that_could_be_misread_is_refused(inspect, text, cause):
    with pytest.raises(InputError, match=cause):
        inspect(saved(text))


def test_the_user_can_say_what_a_table_without_a_header_holds(on):
    assert on(saved(csv_text(None, SINR_DB)), values="db").sinr_db == pytest.approx(SINR_DB[PLAYED])
    linear = on(saved(csv_text(None, counted(10 ** (SINR_DB / 10)))), values="linear")
    assert linear.sinr_db == pytest.approx(SINR_DB[PLAYED])
