import warnings

from burstkit._base.errors import warn


def test_a_warning_names_the_callers_line_once_and_leaves_its_globals_alone():
    scope = {"warn": warn, "__name__": "a_script"}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("default")
        exec(compile("\nfor _ in range(2): warn('mind')", "a_script.py", "exec"), scope)
    assert [(str(w.message), w.filename, w.lineno) for w in seen] == [("mind", "a_script.py", 2)]
    assert "__warningregistry__" not in scope
