"""The report of a hazard result at one site."""

import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.hazard.figures import FIGURES
from hazdur.hazard.result import HAZARD, VARIANTS
from hazdur.output.map_layer import chosen
from hazdur.output.report import Report
from hazdur.output.words import amount_words, floor_words, outside_words, with_units


def report(result: xr.Dataset) -> Report:
    document = Report.of("Uniform hazard", result)
    layers = [layer for layer in HAZARD.map_layers(result) if layer.quantity == "value"]
    means = [layer for layer in layers if not layer.tags.keys() & VARIANTS.keys()]
    main, floor = chosen(means), floor_words(result.attrs)

    document.section("The answer")
    value, years = main.values[0], f"once in {main.tags['return_period']:,g} years"
    if value > 0:
        answer = f"{main.label} exceeds {amount_words(value, main.units)} {years}."
    else:
        answer = f"{main.label} has no value that is exceeded {years}; see the note in the table."
    counted = f"Only shaking with {floor} counts. " * bool(floor)
    document.answer(answer, counted + outside_words(None if main.outside is None else main.outside[0]))
    rows = []
    for layer in means:
        flag = 0 if layer.flags is None else layer.flags[0]
        rows.append(
            {
                "Measure": with_units(display_name(layer.tags["imt"]), layer.units),
                "Return period (years)": layer.tags["return_period"],
                "Value": layer.values[0],
                "Outside the models' data (%)": None if layer.outside is None else round(100.0 * layer.outside[0], 1),
                "Note": layer.flag_names[flag].replace("_", " ") if flag else None,
            }
        )
    table = pd.DataFrame(rows)
    unused = [name for name in table.columns[3:] if table[name].isna().all()]
    document.table(table.drop(columns=unused), "The values on the mean hazard curves.")

    document.section("The hazard curves")
    document.figure(FIGURES["curves"].draw(result, {}), "The mean hazard curves, with the return periods marked.")
    if result.sizes.get("frequency", 1) > 1:
        document.section("The spectrum")
        document.figure(FIGURES["spectra"].draw(result, {}), "The uniform-hazard duration against frequency.")
    for tag in (tag for tag in VARIANTS if any(tag in layer.tags for layer in layers)):
        document.section(f"How it changes with the {tag}")
        document.figure(FIGURES[f"{tag}s"].draw(result, {}), f"{main.label} by {tag}, at each return period.")
    document.close(result, HAZARD.meaning(result))
    return document
