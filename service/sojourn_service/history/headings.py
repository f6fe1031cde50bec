"""What the words of a heading suggest. A role needs the column's content to agree."""

import re
from functools import lru_cache

from sojourn_service.history.vocabulary import LONGEST_NAME, Words, folded, key, keys

ASSETS = keys(
    "EQUNR, ASSETNUM, asset id, asset number, asset no, asset code, asset tag, equipment id, equipment number, "
    "equipment no, equipment code, Equipmentnummer, asset, equipment, equipment id/id, equipment/id, asset name, "
    "equipment name, equipment id/name, equipment/equipment name, equipment/display name, machine id, machine, "
    "workstation, workstation/machine, technical object, Anlage, Maschine, équipement, equipo, equipamento, tag"
)
POSITIONS = keys("TPLNR, functional location, functional loc, Technischer Platz, system, system id")
TYPES = keys(
    "AUART, WORKTYPE, order type, work order type, WO type, maintenance type, type of maintenance, job type, "
    "Auftragsart, Wartungsart, Wartungstyp, type de maintenance, tipo de mantenimiento, type, QMART, "
    "notification type, notifictn type, Meldungsart, kind, Typ, Art, tipo"
)
"""Whole headings that settle a role, each list in order of preference."""

_TECHNICAL = {
    key(name): meaning
    for meaning, names in {
        "malfunction start date": "AUSVN",
        "malfunction end date": "AUSBS",
        "malfunction start time": "AUZTV, start malfn (T)",
        "malfunction end time": "AUZTB, malfunctn end (T)",
        "breakdown": "MSAUS",
        "breakdown duration": "AUSZT",
        "unit": "MAUEH",
        "actual start date": "ACTSTART, GSTRI, Iststart",
        "actual end date": "ACTFINISH, GETRI, GLTRI, Istende",
        "actual start time": "GSUZI",
        "actual end time": "GEUZI",
        "basic start date": "SCHEDSTART, TARGSTARTDATE, GSTRP, Eckstarttermin",
        "basic end date": "SCHEDFINISH, TARGCOMPDATE, GLTRP, Eckendtermin",
        "basic start time": "GSUZP",
        "basic end time": "GLUZP",
        "reported date": "REPORTDATE, QMDAT, ERDAT",
        "reported time": "MZEIT",
        "changed date": "CHANGEDATE, STATUSDATE, AEDAT",
        "commissioned": "INBDT, INSTALLDATE",
        "status": "STTXT",
        "site": "SITEID, SWERK, IWERK, WERKS",
        "order": "AUFNR, WONUM, QMNUM",
        "asset": "EQUNR, ASSETNUM",
        "location": "TPLNR",
        "type": "AUART, QMART, WORKTYPE",
    }.items()
    for name in names.split(",")
}

_CONCEPTS = {
    "asset": "asset* equip* eq eqp* equnr machin* maschin* maskin* maquin* macchin* maszyn* makine* anlage* aggregat* "
    "gerat* activo ativo impianto apparat* urzadzen* zarizeni stroj laite kone utrustning udstyr utstyr ekipman "
    "installatie object* objekt* device* unit tag serial* seriennummer vehic* fahrzeug* veicul* truck* bus engine "
    "pump* pompe bomba motor turbine* wtg compressor* inverter* aircraft tail loco* item workstation specimen "
    "оборудован* станок агрегат насос машина *设备* *設備* *机器* *機械* *설비*",
    "site": "site* plant maintplant werk standortwerk planungswerk standort* facility factory usine planta sitio sede "
    "stabilimento fabrik* fabrica vestiging zaklad farm park station depot mine площадка завод *工厂* *工場*",
    "place": "location* loc line linie linea ligne linha area bereich building gebaude hall halle zone "
    "ort lieu ubicacion local locatie emplacement platz region branch цех",
    "type": "type* *typ art *sart *enart *agart tipo* kind categor* kategor* class* klasse soort rodzaj *tyyppi tur "
    "turu druh nature model* family group* gruppe тип вид *类型* *種別* *区分* *유형*",
    "event": "event* ereignis* evento evenement reason* grund *grund motivo motif raison reden cause* causa ursache "
    "outcome result* delta activity action причина событие",
    "status": "*status* state stage statut etat estado stato stan zustand situacao tila durum статус состояние *状态*",
    "start": "start* *start *beginn* begin* began from von ab debut inicio inizio inici* desde aanvang van od alku* "
    "alkoi aloitus* poczat* rozpocz* zacatek zahajeni baslangic начал* *开始* *開始* *시작* anfang* went_down down_at "
    "time_down time_out time_off date_down out_of_service occur*",
    "end": "end ended ending enddat* endtime endzeit *ende finish* fin final fine fim complet* to until bis hasta ate "
    "termino eind* tot slut* loppu* paatty* koniec zakoncz* konec ukonceni bitis конец окончан* *结束* *終了* *종료* "
    "restor* resum* restart* resolv* repaired fixed back up return* recover* cleared done fertig* behoben erledigt "
    "conclu* remise reprise arranque in_service time_in time_on wiederanlauf",
    "stop": "stop stopped stopp",
    "date": "*date* *datum* data fecha dato tarih* pvm paiva* дата *日期* *日時* *일자* timestamp when day",
    "time": "*time* *zeit* heure hora ora orario *tijd* tid *tid godzina czas cas *aika klo saat* время *时间* *時刻* "
    "clock",
    "failure": "fail* malf* breakdown* broke* fault* outage* down downtime trip* stoppage* storung* ausfall* "
    "ausgefallen panne* defaill* arret averia* falla* fallo* falha* parada paro guast* fermo storing* awari* porucha "
    "vika* ariza* haveri отказ* простой *故障* cracked dead died defect*",
    "actual": "actual* act real reel* ist effettiv* werkelijk* факт*",
    "paperwork": "request* report* created creation raised opened entered logged notif* close* gemeldet meld* erfass* "
    "angelegt solicit* demande cloture cierre abertura apertura",
    "planned": "plan planned planning sched* target* basic bas bsc due eck* soll geplant* prevu* previst* program* "
    "planifi* estimat* est required план*",
    "unrelated": "chang* modif* updat* geandert warrant* export* print* next last previous purchas* manufactur* built "
    "invoice* approv* baujahr response wait* travel labor labour man manhours mttr mtbf",
    "installed": "install* instal* commission* in_service inservice into_service start_up startup fitted mounted "
    "*inbetriebnahme* einbau* eingebaut mise_en_service pose montage montaje montaggio puesta_en* messa_in* "
    "in_operation operational_since in_bedrijf date_on on_date ввод* установ* *安装* *投运*",
    "removed": "remov* replaced ausbau* ausgebaut depose demont* desmont* smontaggio retirada retiro rimozione "
    "date_off off_date pulled снят* *拆*",
    "retired": "retire* decommission* scrap* dispos* out_of_service_date end_of_life end_of_service withdrawn sold "
    "stillleg* stillgelegt stilleg* ausserbetrieb* verschrott* hors_service reforme* rebut baja dismiss* desativ* "
    "uit_bedrijf списан* *报废*",
    "duration": "durat* dur *dauer* duree durac* durata *duur* downtime down_time hours_down minutes_down "
    "ttr repair_time time_to_repair repair_hours repair_minutes outage_hours elapsed length lost ausfallzeit* "
    "stillstand* reparaturzeit stilstand* temps_d_arret tiempo_de_par* tempo_de_parada tempo_di_fermo stopptid* "
    "varighet varaktighet *kesto trwania przestoj* sure* длительн* продолжительн* *时长* *停机时间* *停止時間*",
    "unit": "unit units uom einheit unite unidad* unita eenheid",
    "meter": "*meter* odo* smu smr mileage reading* counter *zahler* betriebsstunden compteur horometro horimetro "
    "contador contaore *teller* kilometr* running_hours run_hours operating_hours engine_hours runtime cumul* "
    "наработка пробег",
    "age": "age ages alter edad idade eta leeftijd wiek возраст",
    "life": "life* lives ttf tbf to_fail* between at_fail* survival *lebensdauer* standzeit laufzeit vie vida vita "
    "levensduur *寿命*",
    "lower": "lower low left lo min_age after last_inspect* last_good last_ok last_seen unter* inferi* desde from von",
    "upper": "upper high right hi max_age before ober* superi* hasta to bis",
    "entry": "entry enter truncat* eintritt* entree entrada",
    "count": "count counts n qty quantit* number_of number_in no_of num_of freq* weight* anzahl menge nombre_de "
    "cantidad quantidade aantal antal liczba количество *数量* units",
    "censored": "*censor* cens censur* zensier* susp* surviv* survivors unfailed runout run_out running still working "
    "intact withdrawn",
    "inspected": "inspect* tested examined gepruft",
    "year": "year yr yyyy jahr annee an ano anno jaar ar rok vuosi yil год 年",
    "month": "month mon mm monat mois mes mese maand manad miesiac kuukausi ay месяц 月",
    "day": "day dd tag jour dia giorno dag dzien paiva gun день 日",
    "hour": "hour hr hh stunde heure hora ora uur",
    "minute": "minute min minuto minuut",
    "identifier": "id no nr num number *nummer numero code ref index row",
    "order": "order* wo ticket* *auftrag* orden ordre ordem ordine ot job notification meldung record",
    "other": "cost* *kosten* cout* costo* coste* custo* price amount eur usd technic* techniker tecnico mechanic* crew "
    "operator* by user person* employee* shift schicht turno priorit* severity descr* *beschreibung* *text* comment* "
    "note* remark* bemerkung* supplier vendor manufacturer hersteller center centre week temperat* load stress voltage",
}
_PATTERNS = {name: Words(spellings) for name, spellings in _CONCEPTS.items()}
_DECORATION = re.compile(r"\([^()]*\)\s*$|\[[^\[\]]*\]\s*$|^\w+[-.~](?=[A-Za-z]{5})|\butc$", re.IGNORECASE)


def spellings(heading: str) -> tuple[str, str]:
    """A heading's key, and its key without a table's name before it or a remark after it."""
    return key(heading), key(_DECORATION.sub("", heading[:LONGEST_NAME]))


@lru_cache(maxsize=4096)
def concepts(heading: str) -> frozenset[str]:
    """The concepts that a heading's words name."""
    text = next((_TECHNICAL[name] for name in spellings(heading) if name in _TECHNICAL), None) or folded(heading)
    return frozenset(name for name, pattern in _PATTERNS.items() if pattern.search(text))
