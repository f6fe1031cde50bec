"""One true history, written in random shapes. It shares no code with the reader."""

import csv
import io
from datetime import datetime, timedelta
from typing import NamedTuple

from openpyxl import Workbook

HOUR = timedelta(hours=1)
MINUTE = timedelta(minutes=1)


class Stop(NamedTuple):
    asset: int
    failed: bool
    start: datetime
    end: datetime


def true_history(rng, assets=4, each=9, scale=1000, shape=2.5):
    """Weibull lives, PM at a fixed age, and stops of under a day."""
    stops = []
    for asset in range(assets):
        now = datetime(2021, 1, 1)
        for _ in range(each):
            life = rng.weibullvariate(scale, shape)
            start = now + round(60 * min(life, 1.15 * scale) + 200) * MINUTE
            now = start + rng.randint(40, 600) * MINUTE
            stops.append(Stop(asset, life < 1.15 * scale, start, now))
    return stops


def true_durations(stops):
    """The lives, the repairs and the PMs, in minutes, each with whether it ended."""
    until = max(stop.end for stop in stops)
    lives = []
    for stop in stops:
        later = [other for other in stops if other.asset == stop.asset and other.start > stop.start]
        following = min(later, key=lambda other: other.start, default=Stop(0, False, until, until))
        lives.append(((following.start - stop.end) / MINUTE, following.failed))
    return {
        "lifetime": sorted(life for life in lives if life[0]),
        "repair": sorted(((stop.end - stop.start) / MINUTE, True) for stop in stops if stop.failed),
        "pm": sorted(((stop.end - stop.start) / MINUTE, True) for stop in stops if not stop.failed),
    }


WORDS = ("asset", "site", "type", "start", "end", "date", "from", "to", "minutes", "status", "cost")
HEADINGS = [
    "Asset;Site;Type;Start;End;Date;Start time;End time;Downtime (min);Status;Cost",
    "Machine No.;Plant;Job category;Went down;Back in service;Day;From;To;Minutes lost;WO state;Parts cost",
    "unit_id;facility;wo_class;down_at;up_at;event_date;time_down;time_up;duration_min;wo_status;cost_usd",
    "Vehicle;Depot;Reason;Out of service;In service;Date;Time out;Time in;Outage [minutes];Stage;Amount",
    "PumpTag;Station;WorkKind;StoppedAt;RestartedAt;LogDate;Stopped;Restarted;RepairMinutes;JobStatus;Price",
    "Betriebsmittel;Werk;Maßnahme;Stillstand von;Stillstand bis;Datum;Von;Bis;Dauer in Minuten;Status;Kosten",
    "Matériel;Usine;Nature;Date d'arrêt;Date de remise en service;Jour;Heure début;Heure fin;Durée (mn);État;Coût",
    "Máquina;Planta;Clase;Fecha de parada;Fecha de arranque;Fecha;Hora inicio;Hora fin;Duración (min);Estado;Costo",
    "Impianto;Stabilimento;Intervento;Data inizio;Data fine;Data;Ora inizio;Ora fine;Durata (minuti);Stato;Costo",
    "Urządzenie;Zakład;Rodzaj;Początek;Koniec;Data;Od;Do;Czas trwania [min];Stan;Koszt",
    "Оборудование;Площадка;Вид работ;Начало;Окончание;Дата;С;По;Простой, мин;Статус;Стоимость",
    "设备编号;工厂;维修类型;开始时间;结束时间;日期;开始;结束;停机时长(分钟);状态;费用",
    "Berendezés;Site;Jelleg;Kezdet;Vége;Nap;Mettől;Meddig;Állásidő (min);Állapot;Költség",
]
TYPES = [
    ("CM", "PM"),
    ("PM01", "PM02"),
    ("Breakdown", "Planned service"),
    ("Unscheduled repair", "Overhaul"),
    ("Störung", "Wartung"),
    ("Correctivo", "Preventivo"),
    ("Não planejada", "Planejada"),
    ("Dépannage", "Entretien préventif"),
    ("Awaria", "Przegląd"),
    ("故障维修", "预防性维护"),
]
STATUSES = [
    ("TECO CNF PRC", "REL NMAT PRC"),
    ("REL CNF", "CRTD"),
    ("COMP", "WSCH"),
    ("Repaired", "New Request"),
    ("Completed", "Scheduled"),
    ("Cerrada", "Pendiente"),
    ("Erledigt", "Storniert"),
]
DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%a, %d/%m/%Y", "%A, %B %d, %Y", "%d.%m.%Y (%a)"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
LENGTHS = [
    str,
    str,
    lambda minutes: f"{minutes // 60}h {minutes % 60}m",
    lambda minutes: f"{minutes} min",
    lambda minutes: f"0 days {minutes // 60:02}:{minutes % 60:02}:00",
    lambda minutes: f"PT{minutes}M",
]


def _pieces(stop, rng):
    """The stop as one order, as two that meet, or as two that overlap."""
    middle = stop.start + 20 * MINUTE
    return rng.choice(
        [[stop]] * 4 + [[stop._replace(end=middle + lap * MINUTE), stop._replace(start=middle)] for lap in (-1, 0, 10)]
    )


def _time_columns(rng, words, *, typed):
    day, clock, length = rng.choice(DAYS), rng.choice(CLOCKS), rng.choice(LENGTHS)

    def whole(time):
        return time if typed else time.strftime(f"{day} {clock}")

    def date(time):
        return time.date() if typed else time.strftime(day)

    def hour(time):
        return time.time() if typed else time.strftime(clock)

    start, end = (words["start"], lambda s: whole(s.start)), (words["end"], lambda s: whole(s.end))
    lasted = words["minutes"], lambda s: length((s.end - s.start) // MINUTE)
    begun, ended = (words["from"], lambda s: hour(s.start)), (words["to"], lambda s: hour(s.end))
    parts = [(name, lambda s, name=name: getattr(s.start, name.lower())) for name in ("Year", "Month", "Day")]
    return rng.choice(
        [
            [start, end],
            [start, end],
            [start, lasted],
            [start, end, lasted],
            [(words["date"], lambda s: date(s.start)), begun, ended],
            [(words["date"], lambda s: date(s.start)), begun, lasted],
            [(words["start"], lambda s: date(s.start)), begun, (words["end"], lambda s: date(s.end)), ended],
            [*parts, begun, ended],
            *([[end, lasted]] if words["end"] != "Vége" else []),
        ]
    )


def random_file(stops, rng):
    """The bytes of a file, and its first rows for a failing test to show."""
    words = dict(zip(WORDS, rng.choice(HEADINGS).split(";"), strict=True))
    types, (done, planned), typed = rng.choice(TYPES), rng.choice(STATUSES), rng.random() < 0.2
    orders = [piece for stop in stops for piece in _pieces(stop, rng)]
    tag, sited = rng.choice(["P-10{}", "1000420{}", "Press {}"]), rng.random() < 0.3
    blocks = [[(words["type"], lambda s: types[not s.failed])], _time_columns(rng, words, typed=typed)]
    if rng.random() < 0.4:
        future = max(stop.end for stop in stops) + 900 * HOUR
        orders += [Stop(asset, False, future, future + HOUR) for asset in {stop.asset for stop in stops}]
        blocks.append([(words["status"], lambda s: planned if s.start == future else done)])
    if rng.random() < 0.4:
        blocks.append([(words["cost"], lambda s: rng.randint(100, 60_000))])
    if rng.random() < 0.4:
        blocks.append([("Order no", lambda s: rng.randint(40_000, 49_999))])
    if rng.random() < 0.3:
        blocks.append(
            [("Remarks", lambda s: rng.choice(["", 'seal, 3" line', "see log; called vendor", "ok\nsigned"]))]
        )
    if sited:
        blocks.append([(words["site"], lambda s: ("North", "South")[s.asset % 2])])
    blocks.append([(words["asset"], lambda s: tag.format(s.asset // 2 if sited else s.asset))])
    rng.shuffle(blocks)
    rng.shuffle(orders)
    columns = [column for block in blocks for column in block]
    grouped = not sited and rng.random() < 0.2
    if grouped:
        orders.sort(key=lambda order: order.asset)
    rows = [[cell(order) for _, cell in columns] for order in orders]
    headings = [heading for heading, _ in columns]
    for at in range(1, len(rows) * grouped):
        if orders[at].asset == orders[at - 1].asset:
            rows[at][headings.index(words["asset"])] = ""
    rows = [*rng.choice([[], [], [["Maintenance log"], ["Printed", "2024-05-01"], []]]), headings, *rows]
    if typed:
        return workbook({"Sheet1": rows}), rows[:7]
    return delimited(rows, rng.choice(",;\t|")).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), rows[:7]


def delimited(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def workbook(sheets):
    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()
