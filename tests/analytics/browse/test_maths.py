"""The comparison, the ERP measures and the scalp map, against truths made here."""

import mne
import numpy as np
import pytest

from analytics.science.group.comparison import Condition, difference
from analytics.science.p300 import erp, scalp
from analytics.science.p300.epochs import TIMES_S


def two_conditions(rng, shares, probes=40):
    """Calibrated LLRs of people whose detectors differ. `shares` is (people, 2)."""
    people = len(shares)
    d = rng.uniform(0.6, 2.0, (people, 1, 1))
    attends = rng.random((people, 2, probes)) < shares[..., None]
    llr = (d * (rng.normal(size=attends.shape) + d * (attends - 0.5))).ravel()
    person, item, _ = (index.ravel() for index in np.indices(attends.shape))
    return [Condition.of(person, llr, item == which, people) for which in (0, 1)]


@pytest.mark.parametrize("people", [5, 12])
def test_intervals_cover_the_truth_when_people_differ_and_probes_are_many(people):
    rng = np.random.default_rng(0)
    changes = []
    for _ in range(500):
        own = rng.uniform(0.35, 0.85, people)
        shares = np.c_[own, own - 0.15 + rng.uniform(-0.2, 0.2, people)]
        first, second = two_conditions(rng, shares, probes=200)
        changes.append(difference(second, first, 3))

    assert np.mean([one.value for one in changes]) == pytest.approx(-0.15, abs=0.015)
    assert 0.93 <= np.mean([one.low <= -0.15 <= one.high for one in changes]) <= 0.995


def test_pairing_finds_a_change_that_the_spread_between_people_would_hide():
    own = np.linspace(0.15, 1.0, 10)
    first, second = two_conditions(np.random.default_rng(1), np.c_[own, own - 0.12], probes=2000)

    assert first.shares.std() > 2 * 0.12
    assert difference(second, first, 3).excludes_zero


def test_only_people_in_both_conditions_are_paired():
    shares = np.array([0.2, 0.4, 0.6, 0.8, 0.9])
    first = Condition(shares, np.array([1.0, 1, 1, 1, 0]))
    second = Condition(shares + np.array([0.1, 0.1, 0.1, -9, -9]), np.array([1.0, 1, 1, 0, 1]))

    change = difference(second, first, 3)
    assert (change.people, change.value) == (3, pytest.approx(0.1))
    assert difference(second, first, 4) is None


def test_a_planted_p300_is_measured_between_samples_and_past_artifacts():
    rng = np.random.default_rng(0)
    standards, targets = rng.normal(30, 1, (2, 400, len(TIMES_S)))
    targets += 8 * np.exp(-0.5 * ((TIMES_S - 0.362) / 0.06) ** 2)
    targets[0], targets[1, 24] = np.nan, 900
    targets = erp.without_artifacts(targets)

    p300 = erp.measure_p300(targets, standards)
    assert p300.peak == pytest.approx(8, abs=0.3)
    assert p300.latency_s == pytest.approx(0.362, abs=0.006)
    assert erp.average(targets).epochs == 398
    assert erp.measure_p300(targets[:4], standards) is None


def test_noise_seldom_gets_a_peak():
    noise = np.random.default_rng(0).normal(size=(300, 2, 40, len(TIMES_S)))
    found = [erp.measure_p300(*pair) for pair in noise]

    assert np.mean([p300.peak is not None for p300 in found]) <= 0.06
    assert np.mean([p300.low < 0 < p300.high for p300 in found]) >= 0.92


def test_sites_lie_where_mne_has_them():
    montage = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    del montage["Iz"]
    for name, (x, y, z) in montage.items():
        flat = np.array([x, y]) / max(np.hypot(x, y), 1e-9) * np.arctan2(np.hypot(x, y), z)
        # On this cap the Fpz–T7 ring is 92° from the vertex, and on our head at 0.8.
        assert scalp.position(scalp.site(name)) == pytest.approx(
            flat * 0.8 / np.radians(92), abs=0.05
        )


def test_mixed_and_unknown_headsets_share_a_map_without_a_surface():
    made = scalp.scalp_map(
        [{"CZ": 2.0, "T3": 1.0}, {"EEG Cz-Ref": 4.0, "Ch1": 9.0, "Pz": np.nan}, {"AUX": 5.0}]
    )

    assert [(e.name, e.value, e.people) for e in made.electrodes] == [("Cz", 3, 2), ("T7", 1, 1)]
    assert made.unplaced == ["AUX", "Ch1"]
    assert made.surface is None


def test_a_surface_stays_between_its_electrodes():
    names = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    made = scalp.scalp_map([{name: float(name == "Cz") for name in names}])
    surface = made.surface

    assert surface[50, 50] == pytest.approx(1) == np.nanmax(surface)
    assert np.isnan(surface[made.outline[:, 1].max() + 0.05 < scalp.GRID]).all()
    assert made.outline[:, 1].max() == max(electrode.y for electrode in made.electrodes)
    in_a_line = ["Fpz", "AFz", "Fz", "FCz", "Cz", "CPz", "Pz", "Oz"]
    assert scalp.scalp_map([dict.fromkeys(in_a_line, 1.0)]).surface is None
