"""The headings and codes that maintenance systems use. Each list is in order of preference."""

import unicodedata
from functools import lru_cache
from typing import NamedTuple

LONGEST_NAME = 200


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return (
        "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold().replace("ı", "i")))) or text.strip()
    )


def key(text: str) -> str:
    """A heading or code without its case, accents, spaces and punctuation."""
    return _key(text[:LONGEST_NAME])


def _keys(names: str) -> tuple[str, ...]:
    return tuple(key(name) for name in names.split(",") if name.strip())


ASSET = _keys(
    "EQUNR, ASSETNUM, asset id, asset number, asset no, asset code, asset tag, equipment id, equipment number, "
    "equipment no, equipment code, Equipmentnummer, asset, equipment, equipment id/id, equipment/id, asset name, "
    "equipment name, equipment id/name, equipment/equipment name, equipment/display name, machine id, machine, "
    "workstation, workstation/machine, technical object, Anlage, Maschine, équipement, equipo, equipamento, tag, "
    "TPLNR, functional location, functional loc, Technischer Platz"
)
SITE = _keys("SITEID")
TYPE = _keys(
    "AUART, WORKTYPE, order type, work order type, WO type, maintenance type, type of maintenance, job type, "
    "Auftragsart, Wartungsart, Wartungstyp, type de maintenance, tipo de mantenimiento, type, QMART, "
    "notification type, notifictn type, Meldungsart, kind, Typ, Art, tipo"
)
STATUS = _keys("repair status, maintenance status, system status, STTXT, WO status, status, stage, stage id, state")
CANCELLED = frozenset(_keys("CAN, cancel, cancelled, canceled, storniert, rejected, DLFL, NCMP, LÖVM"))

CORRECTIVE = _keys(
    "corrective, corrective maintenance, corrective repair, CM, PM01, EM, emergency, emergency maintenance, breakdown, "
    "breakdown maintenance, BM, BD, failure, repair, reactive, unplanned, unplanned maintenance, unscheduled, corr, "
    "M2, malfunction report, korrektiv, Störung, Instandsetzung, Reparatur, correctif, curative, correctivo, corretiva"
)
PREVENTIVE = _keys(
    "preventive, preventive maintenance, preventative, preventative maintenance, PM, PM02, PPM, planned, "
    "planned maintenance, scheduled, scheduled maintenance, prev, präventiv, vorbeugend, Wartung, préventif, "
    "preventivo, preventiva"
)


class Period(NamedTuple):
    """The headings of a start and an end that belong together, and of their times of day."""

    starts: tuple[str, ...]
    ends: tuple[str, ...]
    start_times: tuple[str, ...]
    end_times: tuple[str, ...]
    actual: bool
    """False for dates of planning or paperwork, which only stand in for the stop itself."""


def _period(starts: str, ends: str, start_times: str = "", end_times: str = "", *, actual: bool = True) -> Period:
    return Period(_keys(starts), _keys(ends), _keys(start_times), _keys(end_times), actual)


PLAIN = _period(
    "start, start date, start datetime, start date and time, started, started at, started on, start at, date start, "
    "date started, start timestamp, begin, begin date, from, from date, Beginn, Startdatum, von, début, date de début, "
    "inicio, fecha de inicio",
    "end, end date, end datetime, end date and time, ended, ended at, ended on, end at, date end, end timestamp, "
    "finish, finish date, finished, finished at, date finished, completion date, completed, completed at, "
    "completed on, date completed, stop, to, to date, Ende, Enddatum, bis, fin, date de fin, fecha de fin",
    "start time, time start, time started, begin time, from time, Startzeit, heure de début, hora de inicio",
    "end time, time end, finish time, time finished, completion time, stop time, to time, Endzeit, heure de fin, "
    "hora de fin",
)
PERIODS = (
    _period(
        "AUSVN, malfunction start, malfunction start date, malfunct start, malf start, start of malfunction, "
        "Störungsbeginn, Ausfallbeginn, downtime start",
        "AUSBS, malfunction end, malfunction end date, malfunct end, malf end, end of malfunction, Störungsende, "
        "Ausfallende, downtime end",
        "AUZTV, malfunction start time, start of malfunction (time), start malfn (T), malf start time",
        "AUZTB, malfunction end time, end of malfunction (time), malfunctn end (T), malf end time",
    ),
    _period("failure date", "completion date", "failure time", "completion time"),
    _period(
        "ACTSTART, actual start, actual start date, GSTRI, Iststart",
        "ACTFINISH, actual finish, actual finish date, actual end, actual end date, GETRI, GLTRI, Istende",
        "actual start time, GSUZI",
        "actual finish time, actual end time, GEUZI",
    ),
    PLAIN,
    _period(
        "request date, REPORTDATE, reported date",
        "close date, closed date, date closed, closed",
        actual=False,
    ),
    _period(
        "schedule date, scheduled date, SCHEDSTART, scheduled start, GSTRP, basic start date, bas start date, "
        "Eckstarttermin",
        "schedule end, scheduled end, SCHEDFINISH, scheduled finish, GLTRP, basic finish date, basic fin date, "
        "Eckendtermin",
        "GSUZP, basic start time",
        "GLUZP, basic finish time",
        actual=False,
    ),
)
TIME_OF_DAY = _keys("time, Uhrzeit, Zeit, heure, hora")
"""Such a column belongs to the date on its left."""

HOURS = _keys("duration (hours), duration (h), duration (hrs), duration in hours, downtime (hours), downtime (h)")
ODOO_STARTS = _keys("schedule date, scheduled date")
"""Beside one of these, a plain `duration` is known to be in hours."""

CLOSE_DATE = key("close date")
FAILURE_DATE = key("failure date")
"""A file that has this start and no type, as ERPNext's asset repairs do, holds only failures."""
