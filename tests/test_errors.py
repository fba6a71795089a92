import warnings

import gpurt

UNITLESS = {"disk": "power-law", "res": 8}


def test_a_warning_is_shown_at_each_line_that_causes_it():
    with warnings.catch_warnings(record=True, action="default") as heard:
        for _ in range(2):
            gpurt.render(**UNITLESS).layer("intensity")
        gpurt.render(**UNITLESS).layer("intensity")
    assert [(one.category, one.filename) for one in heard] == [(gpurt.GpurtWarning, __file__)] * 2
    assert heard[1].lineno == heard[0].lineno + 1


def test_a_warning_from_a_thread_is_collected_and_a_filter_knows_it_as_ours():
    with warnings.catch_warnings(record=True, action="always") as heard:
        gpurt.render_stack([UNITLESS], "intensity")
        assert "has no unit" in str(heard.pop().message)
        warnings.filterwarnings("ignore", module="gpurt")
        gpurt.render(**UNITLESS).layer("intensity")
    assert not heard
