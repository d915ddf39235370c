"""Every key of a sequence and of a bench file says what it is."""

from typing import get_args

import pytest
from pydantic import BaseModel

from rig import registry
from rig.config.bench import bench_model
from rig.config.setting import Setting
from rig.engine.sequence import SequenceFile, _Repeat

STEPS = list(registry.steps.values())


def models_in(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        inner = (field.annotation for field in kind.model_fields.values())
        return [kind, *(model for each in inner for model in models_in(each))]
    return [model for each in get_args(kind) for model in models_in(each)]


@pytest.mark.parametrize("top", [bench_model(), SequenceFile, _Repeat, *STEPS])
def test_every_key_has_help(top):
    assert not [
        f"{model.__name__}.{key}"
        for model in models_in(top)
        for key, field in model.model_fields.items()
        if not any(isinstance(each, Setting) and each.help for each in field.metadata)
    ]
