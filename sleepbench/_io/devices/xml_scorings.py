"""Scorings in XML: Compumedics, NSRR, and Alice's RML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import time
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from sleepbench._core.errors import InputError, warn
from sleepbench._io.annotations import from_annotations
from sleepbench._io.edf.header import number
from sleepbench._io.source import ReadParams, Source
from sleepbench._io.text import read_text
from sleepbench._io.vocabulary import name_stages, parse_stage_codes

Row = tuple[float, float, str]

_MAX_BYTES = 100_000_000
# Codes 6 and 9 are movement and unscored.
_CODES = parse_stage_codes("0=W,1=N1,2=N2,3=N3,4=N3,5=REM,6=?,9=?")


def open_xml(path: Path, params: ReadParams) -> Source:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"an XML scoring may have at most {_MAX_BYTES:,} bytes")
    content = path.read_bytes()
    declares_legacy = re.match(rb"<\?xml[^>]*encoding=.(iso|windows)", content, re.IGNORECASE)
    try:
        root = fromstring(content if declares_legacy else read_text(path, params.encoding).strip())
    except DefusedXmlException:
        raise InputError("it declares an XML entity, which no scoring needs") from None
    except ParseError as error:
        raise InputError(f"its XML is damaged: {error}") from None
    layouts = {"CMPStudyConfig": _compumedics, "PSGAnnotation": _nsrr}
    layout = layouts.get(root.tag.rpartition("}")[2], _alice)
    rows = list(layout(root, _CODES | parse_stage_codes(params.stages)))
    if not rows:
        raise InputError("it holds no stages or events of a Compumedics, NSRR or Alice scoring")
    onsets_s, durations_s, texts = zip(*rows, strict=True)
    scoring = from_annotations(onsets_s, durations_s, texts)
    return Source(rest=replace(scoring, start_time=_clock_time(root)))


def _clock_time(root: Element) -> time | None:
    """NSRR blanks or replaces the date before the time, so only the time of day is true."""
    text = (root.findtext(".//{*}ClockTime") or "").strip()
    if not text.strip("0.: "):
        return None
    if clock := re.search(r"(?<!\d)([01]?\d|2[0-3])[.:]([0-5]\d)[.:]([0-5]\d)$", text):
        return time(int(clock[1]), int(clock[2]), int(clock[3]))
    warn(f"the ClockTime {text[:30]!r} is not a time, so the scoring starts with its recording")
    return None


def _field(element: Element, name: str, default: str = "") -> str:
    """A child's text, or an attribute."""
    return (element.findtext(f"{{*}}{name}") or element.get(name) or default).strip()


def _timed(element: Element, text: str) -> Row:
    return (
        number(_field(element, "Start"), "Start"),
        number(_field(element, "Duration", "0"), "Duration"),
        text,
    )


def _compumedics(root: Element, codes: dict[str, str]) -> Iterator[Row]:
    for event in root.iterfind(".//{*}ScoredEvent"):
        yield _timed(event, _field(event, "Name"))
    epoch_s = number(_field(root, "EpochLength", "30"), "EpochLength")
    stages = name_stages((stage.text or "" for stage in root.iterfind(".//{*}SleepStage")), codes)
    yield from ((index * epoch_s, epoch_s, stage) for index, stage in enumerate(stages))


def _nsrr(root: Element, codes: dict[str, str]) -> Iterator[Row]:
    for event in root.iterfind(".//{*}ScoredEvent"):
        name, _, code = _field(event, "EventConcept").partition("|")
        if _field(event, "EventType").casefold().startswith("stages"):
            yield _timed(event, name_stages([code or name], codes)[0])
        elif name != "Recording Start Time":
            yield _timed(event, name)


def _alice(root: Element, codes: dict[str, str]) -> Iterator[Row]:
    for event in root.iterfind(".//{*}Event[@Start]"):
        yield _timed(event, _field(event, "Type"))
    changes = root.findall(".//{*}UserStaging//{*}Stage")
    stages = name_stages((_field(change, "Type") for change in changes), codes)
    rows = sorted(_timed(change, stage) for change, stage in zip(changes, stages, strict=True))
    # Each stage lasts until the next, and the last one until the end of the session.
    if rows and (session_s := root.findtext(".//{*}Session/{*}Duration")):
        rows[-1] = (rows[-1][0], max(0, number(session_s, "Duration") - rows[-1][0]), rows[-1][2])
    elif rows:
        warn("the scoring does not say when its last stage ends, so that one lasts one epoch")
    yield from rows
