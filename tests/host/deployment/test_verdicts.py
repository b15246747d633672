import pytest

from stresswave_host.deployment.rollout import swap_verdict


@pytest.mark.parametrize(
    ("model", "previous", "message"),
    [("a1", None, "Runs a1."), (None, "a1", "Runs no model, in place of a1.")],
)
def test_a_device_may_have_no_model_before_or_after(model, previous, message):
    verdict = swap_verdict("pi-1", "deployed", {"model": model, "previous": previous})
    assert (verdict.model, verdict.previous, verdict.message) == (model, previous, message)
