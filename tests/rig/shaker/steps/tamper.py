"""Edits a copy of a run, to see that `rig verify` computes each number and does not trust it."""

import json
import shutil

import h5py

from rig.engine.files import StoredFiles
from rig.engine.plan import stored_tasks
from rig.engine.sequence import results_by_id
from rig.engine.step import StoredRun
from rig.engine.verify import verify_run
from rig.report.comparison import ResultComparison
from rig.store.layout import set_json
from rig.store.reader import open_run


def assert_all_is_recomputed(path):
    verified = verify_run(path)
    assert (verified.passed, verified.warnings) == (True, [])


def edited(path, edit, record=-1):
    """`edit` is given that record's group."""
    copy = shutil.copy(path, path.with_name("edited.h5"))
    with h5py.File(copy, "r+") as h5:
        edit(list(h5["records"].values())[record])
    return copy


def scaled(channel, factor):
    def edit(record):
        record[channel][...] = factor * record[channel][...]

    return edit


def summarised(change):
    def edit(record):
        summary = json.loads(record.attrs["summary"])
        change(summary)
        set_json(record, "summary", json.dumps(summary))

    return edit


def keys_that_differ(path, edit, record=-1):
    """Of the last step's result. The hashes, which a forger could mend, play no part."""
    run = open_run(edited(path, edit, record))
    task, results = stored_tasks(run)[-1], run.results
    by_id = results_by_id(stored_tasks(run), results)
    stored = StoredRun(run, task.records(run), by_id, StoredFiles(run), task.specimen)
    comparison = ResultComparison(results[task.label], task.step.recompute(stored))
    return {difference.partition(" ")[0] for difference in comparison.differences}
