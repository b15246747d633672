from stresswave.runtime.display import describe


def test_the_even_odds_of_a_device_with_no_model_are_not_shown_as_a_probability():
    state = {"t": 2.0, "state": "uncertain", "p_stress": 0.5, "quality": {}, "model": "5d41402a"}
    assert "p=0.50" in describe(state)
    assert "p=" not in describe(state | {"model": None})
