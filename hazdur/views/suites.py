"""What is said of a suite of records as a whole."""

from hazdur.suites.measured import target_models
from hazdur.suites.measures import units_of
from hazdur.suites.suite import Suite
from hazdur.suites.target import ALL, Target


def shaking_words(target: Target) -> str:
    """The given amplitude with its level, and any return period and region."""
    about = target.about
    years = f" ({about['return_period']:g} years)" if "return_period" in about else ""
    region = "" if about.get("region", ALL) == ALL else f", from {about['region']}"
    return f"{target.given} = {target.level:.3g} {units_of(target.given)}{years}{region}"


def heading_lines(suite: Suite) -> list[str]:
    """Which target this is, and how the records were set against it."""
    target, about = suite.target, suite.target.about
    place = f"{about.get('site_name', '')} ({about['lon']:.5g}, {about['lat']:.5g})".strip()
    own = "" if target.scaled_to_level else ", with your own spectrum"
    settings = [f"seed {value}" if name == "seed" else str(value) for name, value in suite.settings.items()]
    return [
        f"site {about['site']} {place}, given {shaking_words(target)}{own}",
        "; ".join([target_models(target.attrs), *settings]),
    ]


def verdict(suite: Suite) -> str:
    """One line on the whole suite."""
    count = len(suite.problems)
    words = "nothing was found wrong with the suite"
    if count:
        words = f"the suite is POOR: it has {count} problem{'s' * (count > 1)}"
    scores = suite.scores[suite.scores["region"] == ALL]
    single = scores.loc[scores["target_sigma"] == 0, "mean_ratio"]
    ratio = f"; the mean spectrum is {single.min():.0%} to {single.max():.0%} of the target" if len(single) else ""
    return f"{words} (R = {suite.score:.3g}{ratio})"


def report_lines(suite: Suite) -> list[str]:
    """All that is said of a suite, for the file that is kept with it."""
    problems = [f"problem: {problem}" for problem in suite.problems]
    return [*heading_lines(suite), verdict(suite), *problems, *(f"note: {note}" for note in suite.notes)]
