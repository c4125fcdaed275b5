"""What is said of a suite of records as a whole."""

from collections.abc import Sequence

from hazdur.base.errors import first_few
from hazdur.output.captions import Caption, Rank, edition_of, model_forms
from hazdur.output.words import capitalised, shortened
from hazdur.records.measured import target_models
from hazdur.records.names import is_duration, units_of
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
    named = f", named {about['site_name']}" if about.get("site_name") else ""
    site = f"site {about['site']}{named}{_place(target)}" if "site" in about else "one site"
    own = "" if target.scaled_to_level else ", with your own spectrum"
    settings = [f"seed {value}" if name == "seed" else str(value) for name, value in suite.settings.items()]
    if "catalogue" in suite.records:
        settings.append(f"records from {first_few(suite.records['catalogue'].unique().tolist(), 4)}")
    return [
        f"{site}, given {shaking_words(target)}{own}",
        "; ".join([target_models(target.attrs), *settings]),
    ]


def _place(target: Target) -> str:
    return f" ({target.about['lon']:.5g}, {target.about['lat']:.5g})" if "lon" in target.about else ""


def verdict(suite: Suite) -> str:
    """One line on the whole suite: the outcome of what was checked, and a count of what remains in doubt."""
    doubts = [f"{_counted(suite.unchecked, 'thing')} could not be checked"] if suite.unchecked else []
    doubts += [f"the target has {_counted(suite.target.warnings, 'warning')}"] if suite.target.warnings else []
    return "; ".join([_outcome(suite), *doubts])


def _counted(lines: Sequence[str], noun: str) -> str:
    return f"{len(lines)} {noun}{'s' * (len(lines) > 1)}"


def _tested(suite: Suite) -> str:
    """The measures that were tested, and where their values came from."""
    tested = suite.scores.loc[(suite.scores["region"] == ALL) & (suite.scores["stations"] > 0), "measure"].tolist()
    durations = [name for name in tested if is_duration(name)]
    names = (durations if len(durations) <= 2 else ["durations"]) + ["spectrum"] * (len(durations) < len(tested))
    count = len(suite.records)
    measured = int(suite.records["measured"].sum()) if "measured" in suite.records else count
    source = "as measured" if measured else "as listed"
    source += f" in {measured} of {count} records" if 0 < measured < count else ""
    return f"{' and '.join(names)}, {source}"


def _outcome(suite: Suite) -> str:
    if suite.problems:
        words = f"the suite is POOR: it has {_counted(suite.problems, 'problem')}"
    elif suite.cautions:
        words = f"the suite has {_counted(suite.cautions, 'warning')}, but passes the tests of its {_tested(suite)}"
    else:
        words = f"nothing was found wrong with the suite's {_tested(suite)}"
    scores = suite.scores[suite.scores["region"] == ALL]
    single = scores.loc[scores["target_sigma"] == 0, "mean_ratio"]
    ratio = f"; the mean spectrum is {single.min():.0%} to {single.max():.0%} of the target" if len(single) else ""
    return f"{words} (misfit R = {suite.score:.3g}{ratio})"


def suite_caption(suite: Suite) -> Caption:
    """The verdict, where the records are from, and the first problem. The figure's file has the whole report."""
    about = suite.target.about
    name = shortened(str(about.get("site_name", "")), 40) or (
        f"Site {about['site']}" if "site" in about else "One site"
    )
    details = {"Report": "\n".join(report_lines(suite))}
    caption = Caption(edition=edition_of(suite.target.attrs), details=details)
    caption = caption.adding(f"{name}{_place(suite.target)}.", f"{name}.")
    if "catalogue" in suite.records:
        catalogues = first_few(suite.records["catalogue"].unique().tolist(), 4)
        caption = caption.adding(*(f"Records from {shortened(catalogues, width)}." for width in (200, 50)))
    caption = caption.adding(capitalised(verdict(suite)) + ".", rank=Rank.ESSENTIAL)
    for problem in [*suite.problems, *suite.cautions][:1]:
        caption = caption.adding(capitalised(problem) + ".", "Its report lists them.")
    models = model_forms("Duration", str(suite.target.attrs.get("models", "")))
    return caption.adding(*models, rank=Rank.MINOR)


def doubt_lines(suite: Suite) -> list[str]:
    """What the verdict leaves open: the target's own warnings, and what could not be checked."""
    of_target = [f"warning of the target: {words}" for words in suite.target.warnings]
    return [*of_target, *(f"not checked: {words}" for words in suite.unchecked)]


def report_lines(suite: Suite) -> list[str]:
    """All that is said of a suite, for the file that is kept with it."""
    return [
        *heading_lines(suite),
        verdict(suite),
        *(f"problem: {words}" for words in suite.problems),
        *(f"warning: {words}" for words in suite.cautions),
        *doubt_lines(suite),
        *(f"note: {words}" for words in suite.notes),
    ]
