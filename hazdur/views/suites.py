"""What is said of a suite of records as a whole."""

from hazdur.base.errors import first_few
from hazdur.suites.measured import target_models
from hazdur.suites.measures import units_of
from hazdur.suites.suite import Suite
from hazdur.suites.target import ALL, Target
from hazdur.views.captions import Caption, Rank, edition_of, model_forms
from hazdur.views.words import capitalised, shortened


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
    if "catalogue" in suite.records:
        settings.append(f"records from {first_few(suite.records['catalogue'].unique().tolist(), 4)}")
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
    return f"{words} (misfit R = {suite.score:.3g}{ratio})"


def suite_caption(suite: Suite) -> Caption:
    """The verdict, where the records are from, and the first problem. The figure's file has the whole report."""
    about = suite.target.about
    name = shortened(str(about.get("site_name", "")), 40) or f"Site {about['site']}"
    details = {"Report": "\n".join(report_lines(suite))}
    caption = Caption(edition=edition_of(suite.target.attrs), details=details)
    caption = caption.adding(f"{name} ({about['lon']:.5g}, {about['lat']:.5g}).", f"{name}.")
    if "catalogue" in suite.records:
        catalogues = first_few(suite.records["catalogue"].unique().tolist(), 4)
        caption = caption.adding(*(f"Records from {shortened(catalogues, width)}." for width in (200, 50)))
    caption = caption.adding(capitalised(verdict(suite)) + ".", rank=Rank.ESSENTIAL)
    for problem in suite.problems[:1]:
        caption = caption.adding(capitalised(problem) + ".", "Its report lists the problems.")
    models = model_forms("Duration", str(suite.target.attrs.get("models", "")))
    return caption.adding(*models, rank=Rank.MINOR)


def report_lines(suite: Suite) -> list[str]:
    """All that is said of a suite, for the file that is kept with it."""
    problems = [f"problem: {problem}" for problem in suite.problems]
    return [*heading_lines(suite), verdict(suite), *problems, *(f"note: {note}" for note in suite.notes)]
