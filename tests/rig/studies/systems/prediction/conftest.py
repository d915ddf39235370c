import pytest
import tomli_w

from rig.studies.systems.prediction.predict import predict


@pytest.fixture
def plan(tmp_path):
    """Predicts from a TOML file with these keys."""

    def run(**keys):
        (tmp_path / "plan.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
        return predict(tmp_path / "plan.toml")

    return run


@pytest.fixture
def one_part(plan):
    """The line of a prediction for one part of quality factor 1."""

    def run(method="part-stress", edition="217F", environment="GB", **part):
        keys = {"method": method, "edition": edition, "environment": environment, "quality": 1}
        return plan(**keys, parts=[part])["parts"][0]

    return run
