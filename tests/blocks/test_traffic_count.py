"""HopTx's count of packets, and what it makes of those that were lost."""

import numpy as np
import pytest

from flowgraphs.endpoint.traffic_count import TrafficCount


def test_totals_survive_a_lost_report_and_a_restart():
    count = TrafficCount()
    assert count.take().delivered_packets is None
    for totals in ((1, 80), (4, 320), (2, 160)):
        count.set_delivered(*totals)
    taken = count.take()
    assert (taken.sent_packets, taken.delivered_packets, taken.delivered_bits) == (None, 6, 480)


@pytest.mark.parametrize(("needs_db", "words"), [(3, None), (11, "about 11 dB"), (99, "No packet")])
def test_the_sinr_that_a_modem_needs_is_found_from_bursts_of_two_slots(needs_db, words):
    count = TrafficCount()
    sinrs_db = 13 + 10 * np.log10(np.random.default_rng(0).exponential(size=(500, 2)))
    for first_db, second_db in sinrs_db:
        count.add_slot(first_db, 0, ends_in_burst=True)
        count.add_slot(second_db, 1, ends_in_burst=False)
    count.set_delivered(int((sinrs_db.min(axis=1) > needs_db).sum()), 0)
    note = count.explain_losses(3.0)
    assert words in note if words else note is None
