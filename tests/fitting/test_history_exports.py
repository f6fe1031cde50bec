"""Wide exports in the manner of real systems, with many columns that could be taken for others."""

import random
from datetime import datetime

import pytest

from tests.fitting.exports import durations, look
from tests.fitting.shapes import HOUR, MINUTE, delimited, true_durations, true_history

STOPS = true_history(random.Random(7))
TRUE = true_durations(STOPS)

# Each column is `heading=cell`. In a cell, s and e are the start and the end, and `a|b` is for a failure or a PM.
EXPORTS = {
    "SAP IW39": "Order={order};Order Type=PM01|PM02;Description=Pump noisy|Annual overhaul;Functional Loc.=1000-PU-{n};"
    "Equipment=1000{n};Description of technical object=Feed pump;Bas. start date={early:%d.%m.%Y};"
    "Basic fin. date={late:%d.%m.%Y};Actual start={s:%d.%m.%Y};Actual Finish={e:%d.%m.%Y};Act.start time={s:%T};"
    "Act.finish time={e:%T};System status=TECO CNF NMAT PRC SETC;User status=INIT;Total act.costs={cost};"
    "Created on={early:%d.%m.%Y};Planning plant=1000;Main WorkCtr=MECH",
    "SAP IW29": "Notification={order};Notif.date={late:%d.%m.%Y};Notif. Time={late:%T};Notifictn type=M2|PM02;"
    "Equipment=1000{n};Malfunct. start={s:%d.%m.%Y};Malfunct.end={e:%d.%m.%Y};Start Malfn (T)={s:%T};"
    "Malfunction end={e:%T};Breakdown=X|;Breakdown dur.={hours:.2f};Unit=H;Required start={late:%d.%m.%Y};"
    "System status=NOCO ORAS",
    "SAP in German": "Auftrag={order};Auftragsart=PM01|PM02;Techn. Platz=W1-{n};Kurztext=Leckage|Revision;"
    "Eckstarttermin={early:%d.%m.%Y};Störungsbeginn={s:%d.%m.%Y};Störbeginn Uhrzeit={s:%T};Ausfalldauer={minutes};"
    "Einheit=MIN;Systemstatus=TABG RÜCK",
    "Maximo": "WONUM={order};DESCRIPTION=Fix leak|Overhaul;LOCATION=BR43{n};ASSETNUM=1143{n};SITEID=BEDFORD;"
    "STATUS=CLOSE;STATUSDATE={late};WORKTYPE=EM|PM;REPORTDATE={early};TARGSTARTDATE={early};SCHEDSTART={early};"
    "SCHEDFINISH={late};ACTSTART={s};ACTFINISH={e};ESTDUR=4;ACTLABHRS={hours:.0f};FAILURECODE=PUMPS|;WOPRIORITY=1|3",
    "a cloud CMMS": "ID={order};Title=Motor tripped|Service;Status=Done;Work Type=Reactive|Preventive;"
    "Created on={early};Due date={late};Started on={s};Completed on={e};Asset ID=77{n};Asset=Mixer {n};"
    "Asset Type=Mixer;Location=Hall {n};Assigned to=Kim;Total Time Cost={cost};Last updated={late}",
    "a wind farm's log": "Turbine=T0{n};Timestamp start={s};Timestamp end={e};Duration={minutes_clock};Status=Stop;"
    "Code={order};Message=Pitch error|Manual stop;IEC category=Forced outage|Scheduled Maintenance",
    "a mine's delays": "Shift Date={s:%F};Shift=Day;Eqmt=HT{n};Fleet=793F;Start Time={s:%T};Duration (s)={seconds};"
    "Time Category=Unscheduled Down|Scheduled Down;Comment=",
    "a line's log": "Date={s:%d/%m/%Y};Line=L{n};Down Time={s:%H:%M};Up Time={e:%H:%M};Reason=Jam|PM;Operator=Lee",
    "military times": "Date={s:%Y%m%d};Tail No=N10{n};Time From={s:%H%M};Time To={e:%H%M};Maint Type=Unsched|Sched",
    "a fleet": "Unit #=B-{n};Make=Volvo;Year=2015;Repair Class=NON-SCHEDULED|SCHEDULED;Date In={s:%m/%d/%Y %I:%M %p};"
    "Date Out={e:%m/%d/%Y %I:%M %p};Labor Hours=3;Total Cost={cost}",
    "a power plant": "Plant=Alder;Unit=U{n};Outage Type=Forced|Planned;Event Start={s};Event End={e};MW Lost=250",
    "a finish and hours": "Asset Name=Chiller {n};Category=Corrective|Preventive;Date Completed={e};"
    "Downtime Hours={hours!r};Labour Hours=2",
    "opened and closed": "Ticket={order};Device=SRV-{n};Kind=Incident|Planned change;Opened={s};Resolved={e}",
    "Dutch": "Werkorder={order};Installatie=Pomp {n};Soort onderhoud=Storing|Preventief;Begindatum={s:%d-%m-%Y};"
    "Begintijd={s:%R};Einddatum={e:%d-%m-%Y};Eindtijd={e:%R};Monteur=Piet",
    "Portuguese": "OS={order};Equipamento=BB-{n};Tipo de Manutenção=Corretiva|Preventiva;Data da Parada={s:%d/%m/%Y};"
    "Hora da Parada={s:%R};Data de Retorno={e:%d/%m/%Y};Hora de Retorno={e:%R};Situação=Concluída",
    "Swedish": "Objekt=M{n};Typ=Avhjälpande|Förebyggande;Datum={s:%F};Klockslag={s:%R};Stopptid (tim)={hours!r}",
    "Turkish": "Makine Adı=Pres {n};Bakım Türü=Arıza|Periyodik Bakım;Başlangıç={s};Süre (dk)={minutes}",
    "Indonesian": "No={row};Nama Mesin=Mesin {n};Jenis=Corrective|Preventive;Tanggal={s:%d/%m/%Y};Jam Mulai={s:%H.%M};"
    "Jam Selesai={e:%H.%M}",
    "parts apart": "Machine=M{n};Type=CM|PM;Start Year={s.year};Start Month={s:%b};Start Day={s.day};"
    "Start Hour={s.hour};Start Minute={s.minute};End Year={e.year};End Month={e:%b};End Day={e.day};End Hour={e.hour};"
    "End Minute={e.minute}",
    "hours and minutes": "Asset=A{n};Type=CM|PM;Start={s};Downtime hours={minutes_clock:.2};Downtime minutes={over}",
    "no words": "c1={e};c2=CM|PM;c3=X{n};c4={s};c5={cost}",
    "names with no digit": "Fecha={s};Bomba={name};Tipo=Correctivo|Preventivo;Horas de paro={hours!r};Técnico=Ana",
    "Unix times": "device_id=d{n};event=fault|service;start_ts={unix};duration_ms={seconds}000",
}


def _cell(template, row, stop, rng):
    minutes = (stop.end - stop.start) // MINUTE
    return template.split("|")[0 if stop.failed else -1].format(
        s=stop.start,
        e=stop.end,
        early=stop.start - rng.randint(1, 99) * HOUR,
        late=stop.end + rng.randint(1, 99) * HOUR,
        n=stop.asset + 1,
        name=("Norte", "Sur", "Este", "Oeste")[stop.asset],
        row=row,
        order=4_000_100 + row,
        cost=rng.randint(100, 60_000),
        minutes=minutes,
        minutes_clock=f"{minutes // 60:02}:{minutes % 60:02}:00",
        over=minutes % 60,
        seconds=60 * minutes,
        hours=minutes / 60,
        unix=60 * ((stop.start - datetime(1970, 1, 1)) // MINUTE),
    )


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_with_no_option(name):
    headings, cells = zip(*(column.split("=") for column in EXPORTS[name].split(";")), strict=True)
    rng, stops = random.Random(0), sorted(STOPS, key=lambda stop: stop.start)
    result = look(
        delimited([headings, *([_cell(c, row, stop, rng) for c in cells] for row, stop in enumerate(stops, 1))])
    )
    roles = {column["name"]: column["role"] for column in result["reading"]["tables"][0]["columns"] if column["used"]}
    assert {part: durations(result, part, per=60) for part in TRUE} == TRUE, str(roles)
