"""Real processes are killed, and race each other. The scenes assert what must hold on the way."""


def test_a_process_killed_in_each_step_loses_nothing_and_repeats_nothing(installation):
    installation.python("from tests.site import scenes; scenes.crash_at_every_stage(320, 7)")
    assert installation.json("verify_books")["open_debt"] == {"RON": f"{320 * 7 * 100}.00"}


def test_races_end_one_way_or_the_other_but_never_both(installation):
    installation.python("from tests.site import scenes; scenes.race()")
    assert installation.json("verify_books")["ok"]
