"""The task's page, run as a reader would paste it."""


def test_the_page_delivers_most_frames(run):
    script = run("docs/deadlines.md")
    assert 0.6 * len(script.arrivals) < script.delivered <= len(script.arrivals)
