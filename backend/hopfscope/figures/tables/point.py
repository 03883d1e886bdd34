"""The tables of the analyses at one point of parameter space."""

from collections.abc import Sequence

import numpy as np

from hopfscope.analyses.characteristic import CharacteristicResult
from hopfscope.analyses.crossings import CrossingsResult
from hopfscope.analyses.dispersion import DispersionResult
from hopfscope.analyses.equilibria import EquilibriaResult
from hopfscope.analyses.locate.schema import LocateResult
from hopfscope.expressions.spelling import latex_name
from hopfscope.figures.tables.table import Column, ResultTable, column, parameter, steady
from hopfscope.models.request import ModelRequest
from hopfscope.normal_forms.records import SpecialNormalForm
from hopfscope.spectrum.records import StabilityResult

OMEGA_HEADING, REAL_HEADING, IMAGINARY_HEADING = r"$\omega$", r"$\mathrm{Re}\,\lambda$", r"$\mathrm{Im}\,\lambda$"


def states(request: ModelRequest, result: EquilibriaResult | StabilityResult) -> ResultTable:
    entries = result.equilibria
    return ResultTable(
        "The means of the steady profiles" if any(entry.profile for entry in entries) else "Constant steady states",
        [
            *steady(entry.state for entry in entries),
            column("positive", (entry.positive for entry in entries), "positive"),
            column("chosen", (entry.chosen for entry in entries)),
        ],
    )


def roots(request: ModelRequest, result: StabilityResult) -> ResultTable:
    rows = [(entry, root) for entry in result.modes for root in entry.roots]
    return ResultTable(
        f"Rightmost roots ({result.verdict})",
        [
            column("mode", (entry.mode for entry, _ in rows), "mode"),
            column("re", (root.re for _, root in rows), REAL_HEADING),
            column("im", (root.im for _, root in rows), IMAGINARY_HEADING),
            column("error", (entry.error for entry, _ in rows)),
        ],
    )


def dispersion_relation(request: ModelRequest, result: DispersionResult) -> ResultTable:
    names = ("wavenumber", "growth", "frequency")
    return ResultTable("Dispersion relation", [column(name, getattr(result, name)) for name in names])


def dispersion_modes(request: ModelRequest, result: DispersionResult) -> ResultTable:
    headings = {"mode": "mode", "wavenumber": "wave number", "growth": REAL_HEADING, "frequency": IMAGINARY_HEADING}
    columns = [column(name, (getattr(mode, name) for mode in result.modes), latex) for name, latex in headings.items()]
    return ResultTable("The rightmost root of each mode", columns)


def characteristic_coefficients(request: ModelRequest, result: CharacteristicResult) -> ResultTable:
    rows = [
        (mode, term, value)
        for mode in result.modes
        for term, value in zip(result.terms, mode.coefficients, strict=True)
    ]
    imaginary = [value for mode in result.modes for value in mode.imaginary or ()]
    return ResultTable(
        "Coefficients of the characteristic equation",
        [
            column("mode", (mode.mode for mode, _, _ in rows), "mode"),
            column("power", (term.power for _, term, _ in rows), r"power of $\lambda$"),
            column("delay", (term.delay for _, term, _ in rows), "delay"),
            column("delay_value", (term.delay_value for _, term, _ in rows)),
            *(
                column(kernel.name, (term.kernels[i] for _, term, _ in rows), rf"power of $\hat K_{{{i + 1}}}$")
                for i, kernel in enumerate(result.kernels)
            ),
            column("coefficient", (value for _, _, value in rows), "coefficient"),
            *([column("imaginary", imaginary, "imaginary part")] if imaginary else []),
        ],
    )


def kernel_curves(request: ModelRequest, result: CharacteristicResult) -> ResultTable:
    return ResultTable(
        "Memory kernels",
        [
            column("kernel", (kernel.name for kernel in result.kernels for _ in kernel.age)),
            column("age", (age for kernel in result.kernels for age in kernel.age.tolist())),
            column("density", (value for kernel in result.kernels for value in kernel.density.tolist())),
        ],
    )


def crossing_frequencies(request: ModelRequest, result: CrossingsResult) -> ResultTable:
    if len(result.delays) == 1:
        rows = [(entry.mode, delays) for entry in result.modes for delays in entry.critical_delays]
        return ResultTable(
            "Crossing frequencies and critical delays",
            [
                column("mode", (mode for mode, _ in rows), "mode"),
                column("omega", (delays.omega for _, delays in rows), OMEGA_HEADING),
                column("first", (delays.first for _, delays in rows), f"first ${latex_name(result.delays[0])}$"),
                column("spacing", (delays.period for _, delays in rows), "spacing"),
                column("change", (delays.change for _, delays in rows), "change"),
            ],
        )
    sets = [(entry.mode, *ends) for entry in result.modes for ends in entry.frequencies]
    headings = {"mode": "mode", "omega_low": rf"{OMEGA_HEADING} from", "omega_high": "to"}
    return ResultTable(
        "Crossing sets",
        [column(name, (row[i] for row in sets), latex) for i, (name, latex) in enumerate(headings.items())],
    )


def special_form_columns(forms: Sequence[SpecialNormalForm]) -> list[Column]:
    """The case, each coefficient that one of the forms has, and the words."""
    known = [form.coefficients() for form in forms]
    names = [name for name in SpecialNormalForm.model_fields if any(name in each for each in known)]
    return [
        column("case", (form.case or "" for form in forms), "case"),
        *(column(name, (each.get(name) for each in known), f"${name}$" if len(name) == 1 else name) for name in names),
        *(column(name, (getattr(form, name) or "" for form in forms)) for name in ("equation", "summary", "note")),
    ]


def located(request: ModelRequest, result: LocateResult) -> ResultTable:
    critical = result.roots
    return ResultTable(
        "A point at which all of these modes are critical",
        [
            column("type", (root.type for root in critical), "type"),
            column("mode", (root.mode for root in critical), "mode"),
            column("omega", (root.omega for root in critical), OMEGA_HEADING),
            *(parameter(name, np.full(len(critical), value)) for name, value in result.parameters.items()),
            *steady(result.state for _ in critical),
            *(special_form_columns([result.normal_form] * len(critical)) if result.normal_form else []),
        ],
    )
