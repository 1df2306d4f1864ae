"""controller.fmu: the C code as a source FMU for co-simulation, in FMI 2.0."""

import hashlib
import math
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from stefanfast._export.c_code import filled
from stefanfast._sampled import SampledLaw
from stefanfast._store.text import printable
from stefanfast._version import __version__

# A reading until it is set. The gate skips it like NaN, which not every importer can parse.
_UNCONNECTED = "1e30"


def write_fmu(law: SampledLaw, c_files: Mapping[str, str], name: str, path: Path) -> None:
    digest = hashlib.sha256("".join(c_files.values()).encode()).digest()
    guid = f"{{{uuid.UUID(bytes=digest[:16])}}}"
    wrapper = filled("fmu.c", guid=guid, unconnected=_UNCONNECTED, period=f"{law.period:g}")
    members = {f"sources/{file}": text for file, text in {**c_files, "fmu.c": wrapper}.items()}
    description = _description(law, name, guid)
    indent(description)
    xml = '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(description, "unicode") + "\n"
    with zipfile.ZipFile(path, "w") as archive:
        for member, text in {"modelDescription.xml": xml, **members}.items():
            entry = zipfile.ZipInfo(member)  # with no date, so that one law gives one file
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED, compresslevel=1)


def _description(law: SampledLaw, name: str, guid: str) -> Element:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=printable(name),
        guid=guid,
        description="A Kalman filter with feedback, from sensors' readings to heaters' commands",
        generationTool=f"stefanfast {__version__}",
        variableNamingConvention="flat",
    )
    unit = SubElement(
        root,
        "CoSimulation",
        modelIdentifier="controller",
        canHandleVariableCommunicationStepSize="true",
        canGetAndSetFMUstate="true",
    )
    sources = SubElement(unit, "SourceFiles")
    for file in ("fmu.c", "controller.c"):
        SubElement(sources, "File", name=file)
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    period, stop = _number(law.period), _number(law.period * len(law.gain))
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=stop, stepSize=period)

    variables = SubElement(root, "ModelVariables")
    outputs = SubElement(SubElement(root, "ModelStructure"), "Outputs")
    for sensor in law.sensor_names:
        _add_variable(variables, f"sensor.{sensor}", {"start": _UNCONNECTED}, causality="input")
    for heater, *values in zip(law.input_names, law.start, law.lowest, law.highest, strict=True):
        given = zip(("start", "min", "max"), values, strict=True)
        real = {key: _number(value) for key, value in given if math.isfinite(value)}
        _add_variable(variables, f"input.{heater}", real, causality="output", initial="exact")
        # A command changes only in a step, so it depends on no reading at the same instant.
        SubElement(outputs, "Unknown", index=str(len(variables)), dependencies="")
    return root


def _add_variable(variables: Element, name: str, real: dict[str, str], **kind: str) -> None:
    attributes = {"name": printable(name), "valueReference": str(len(variables)), **kind}
    SubElement(SubElement(variables, "ScalarVariable", attributes), "Real", real)


def _number(value: float) -> str:
    return repr(float(value))
