import os
import subprocess
import sys

import numpy as np
import pytest

from rig.errors import Cancelled
from rig.progress import listening
from rig.studies.vibration.spectra import spectra
from tests.analysis.vibration.signals import GRAVITY, flat, integrated_fds, noise

COARSE = ["--per-octave", 3]
FLEET = '[[events]]\nrecording = "fleet/*.csv"\nrepeats = 10\n'


def road(seed):
    return noise(10, 500, flat(0.001, 3, 200), seed)


@pytest.fixture
def fleet(recording):
    return [recording({"z (g)": road(seed)}, 500, f"fleet/{seed}.csv") for seed in range(6)]


@pytest.mark.parametrize(
    "amount",
    [
        "repeats = 360",
        'duration = "6 h"',
        'distance = "300 km"\nspeed = "50 km/h"',
        'distance = "720 km"\nrecorded_distance = "2 km"',
    ],
)
def test_damage_is_summed_and_extremes_are_enveloped(rig_json, fleet, toml, amount):
    alone = [spectra(path, per_octave=3)["channels"][0] for path in fleet]
    mission = toml(f'[[events]]\nrecording = "fleet/*.csv"\n{amount}')
    [z] = rig_json("spectra", mission, *COARSE)["channels"]
    np.testing.assert_allclose(z["fds"], 360 * sum(one["fds"] for one in alone), rtol=1e-12)
    np.testing.assert_array_equal(z["srs_g"], np.max([one["srs_g"] for one in alone], axis=0))


def test_recording_profile_and_sine_together(rig_json, recording, toml):
    path = recording({"Acc 1": road(0), "Acc 2": road(1)})
    toml('unit = "g^2/Hz"\nbreakpoints = [[5, 0.001], [100, 0.002]]', "psd.toml")
    mission = toml(
        '[[events]]\nrecording = "road.csv"\nrate = "0.5 kHz"\nunit = "g"\nrepeats = 100\n'
        'channel = {z = "Acc 2", x = "Acc 1"}\n'
        '[[events]]\nprofile = "psd.toml"\nduration = "1 h"\nchannel = "z"\n'
        '[[events]]\nsine = [["20 Hz", "0.1 g"]]\nduration = "30 min"\n'
    )
    band = {"fmin": 20, "fmax": 20}
    result = spectra(mission, **band)
    first, second = (c["fds"][0] for c in spectra(path, rate=500, unit="g", **band)["channels"])
    dwell = 20 * 1800 * (0.1 * GRAVITY * 10 / (2 * np.pi * 20) ** 2) ** 4
    random = integrated_fds([[5, 0.001], [100, 0.002]], [20], 3600, 4)[0]
    z, x = (channel["fds"][0] for channel in result["channels"])
    np.testing.assert_allclose([z, x], [100 * second + random + dwell, 100 * first + dwell], 1e-4)
    assert "Axis 'x' is missing from: event 2." in result.warnings
    assert spectra(mission, channel="x", **band)["channels"][0]["fds"][0] == x


def test_files_of_two_rates_share_the_lower_band(rig_json, fleet, recording, toml):
    recording({"z (g)": road(9)}, 250, "fleet/slow.csv")
    result = rig_json("spectra", toml(FLEET), *COARSE)
    assert 49 < result["channels"][0]["frequency_hz"][-1] <= 62.5
    [warning] = result["warnings"]
    assert "slow.csv" in warning
    assert "left out" in warning


def test_a_profile_that_the_default_band_cuts_short_is_named(fleet, toml):
    toml('unit = "g^2/Hz"\nbreakpoints = [[1, 0.001], [2000, 0.001]]', "psd.toml")
    mission = toml(FLEET + '[[events]]\nname = "Engine"\nprofile = "psd.toml"\nduration = "1 h"')
    below, above = spectra(mission, per_octave=3).warnings
    assert "Engine goes down to 1 Hz" in below
    assert "Engine goes up to 2000 Hz" in above
    assert not spectra(mission, per_octave=3, fmin=5, fmax=100).warnings


def test_one_channel_under_two_spellings_is_not_two_axes(refusal, fleet, toml):
    mission = toml(FLEET + 'channel = { x = "z", y = "Z" }')
    assert "for two axes" in refusal("spectra", mission, *COARSE, "--cache", "off")


def test_a_copy_among_the_files_is_named(fleet, toml):
    fleet[0].with_name("backup.csv").write_bytes(fleet[0].read_bytes())
    [warning] = spectra(toml(FLEET), per_octave=3).warnings
    assert f"backup.csv is a copy of {fleet[0]}" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('recording = "none/*.csv"\nrepeats = 1', "no file matches"),
        ('recording = "a.csv"', "one of 'repeats'"),
        ('recording = "a.csv"\nrepeat = 2', "Did you mean 'repeats'"),
        ('recording = "a.csv"\ndistance = "5 km"', "'speed'"),
        ('sine = [["20 Hz", "1 g"]]\nrepeats = 2', "a sine needs"),
        ('sine = [["20 Hz", "1 g"], ["10 Hz", "1 g"]]\nduration = "1 h"', "must rise"),
        ('sine = [["20 Hz", "1 g"], ["1e200 Hz", "1 g"]]\nduration = "1 h"', "1000000 Hz"),
    ],
)
def test_a_bad_event_is_named(refusal, toml, text, message):
    error = refusal("spectra", toml(f"[[events]]\n{text}"))
    assert "events[1]" in error
    assert message in error


def test_a_bad_file_is_named_and_the_good_ones_are_kept(rig_json, refusal, fleet, toml, tmp_path):
    fleet[2].write_text("time (s),z (g)\n", encoding="utf-8")
    command = ["spectra", toml(FLEET), *COARSE, "--cache", tmp_path / "cache"]
    assert str(fleet[2]) in refusal(*command)
    result = rig_json(*command, "--skip-bad")
    assert (result["cached_file_count"], result["skipped_files"]) == (5, [str(fleet[2])])
    assert str(fleet[2]) in result["warnings"][0]


def test_the_cache_follows_content_and_settings(fleet, recording, toml, tmp_path):
    def run(**changed):
        return spectra(toml(FLEET), **{"per_octave": 3, "cache": str(tmp_path / "c")} | changed)

    first = run()
    fleet[0].rename(fleet[0].with_name("0-renamed.csv"))
    again = run()
    assert (first["cached_file_count"], again["cached_file_count"]) == (0, 6)
    assert again.to_json()["channels"] == first.to_json()["channels"]
    assert again.inputs[1].path.endswith("0-renamed.csv")
    entry = next((tmp_path / "c").glob("*/*"))
    entry.write_bytes(entry.read_bytes().replace(b"e-1", b"e-2"))
    assert run()["cached_file_count"] == 5
    recording({"z (g)": road(7)}, 500, "fleet/1.csv")
    assert run()["cached_file_count"] == 5
    assert run(b=5)["cached_file_count"] == run(cache="off")["cached_file_count"] == 0


def test_a_run_that_was_cut_short_goes_on(fleet, toml, tmp_path):
    def cancel_halfway(label, done, total):
        if label == "Measuring files" and done == 3:
            raise Cancelled

    settings = {"per_octave": 3, "cache": str(tmp_path / "cache")}
    with listening(cancel_halfway), pytest.raises(Cancelled):
        spectra(toml(FLEET), **settings)
    assert spectra(toml(FLEET), **settings)["cached_file_count"] == 3


def test_a_cluster_gives_the_same_numbers_although_a_worker_is_killed(recording, toml, tmp_path):
    distributed = pytest.importorskip("distributed")
    for seed in range(12):
        recording({"z (g)": road(seed)}, 500, f"fleet/{seed}.csv")
    mission, busy = toml(FLEET), []
    expected = spectra(mission, per_octave=3, cache="off").to_json()["channels"]
    # A scheduler serves HTTP even without a dashboard, by default on every interface.
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **loopback
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        workers = [subprocess.Popen([*command, f"--name=w{i}"], env=environment) for i in (0, 1)]

        def kill_one_at_work(label, done, total):
            if label == "Measuring files" and done and not busy:
                known = list(cluster.scheduler.workers.values())
                # Best of all is a result that is finished and not yet fetched.
                busy.extend(worker.name for worker in known if worker.has_what)
                busy.extend(worker.name for worker in known if worker.processing)
                if busy:
                    workers[int(busy[0][1])].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            with listening(kill_one_at_work):
                result = spectra(mission, per_octave=3, cache="off", scheduler=address)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert busy
    assert result.to_json()["channels"] == expected
