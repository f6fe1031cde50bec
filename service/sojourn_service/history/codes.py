"""What the codes in a file's cells mean: the type of work, the state of a unit, the status of an order."""

import re
from functools import lru_cache
from typing import Literal

from sojourn_service.history.headings import concepts
from sojourn_service.history.options import LayoutName, ReadingOptions
from sojourn_service.history.vocabulary import LONGEST_NAME, Words, folded, key, keys

Meaning = Literal["corrective", "preventive", "ignored", "installed", "ended", "left", "interval"]
"""`ended` is an end of observation without a failure. `left` and `interval` are failures found by an inspection."""
Progress = Literal["done", "begun", "open", "not_begun", "cancelled"]

_EXACT: dict[str, Meaning] = {
    **dict.fromkeys(keys("CM, PM01, EM, BM, BD, corr, M2, MC, UM, EMER"), "corrective"),
    **dict.fromkeys(keys("PM, PM02, PPM, prev, MP, TBM, ТО, ППР"), "preventive"),
}
_FAILURE = Words(
    "correct* corret* korrekt* korrig* korjaava curati* emergen* incident* breakdown* break_down broke* fail* fault* "
    "malfunction* reactive reaktiv* forced trip tripped *storung* *ausfall* ausgefallen defect* defekt* "
    "panne* depann* defaill* averia* avaria* falla* fallo* falha* quebra rotura guast* rottura storing* awari* "
    "porucha vika* ariza* haveri* avhjalp* afhjaelp* akut* отказ* авари* *故障* *事后* *事後* *고장* cm cms"
)
_REPAIR = Words(
    "repair* reparat* reparac* reparo riparaz* instandsetz* napraw* oprava ремонт leak* crack* seiz* worn burn* damag* "
    "overheat* jam jammed *schaden* *bruch dead died"
)
_PREVENTION = Words(
    "prevent* pravent* praevent* prewenc* vorbeug* forebygg* ennakoiva ennakko* onleyici zapobieg* profilakt* "
    "профилакт* *预防* *予防* *예방* pm pms ppm"
)
_PLAN = Words(
    "plan planned sched* routine periodi* periyod* overhaul* service servicing *wartung* revision* revisie *uberhol* "
    "geplant* planmassig* planifi* planej* planea* planow* planer* planlagt planli gepland program* systemati* "
    "entretien huolto przeglad план* *计划* *定期* *保养* time_based"
)
_NEGATED_PLAN = Words(
    "unplan* unsched* ungeplant* unplanmassig* ausserplan* ongepland oplaner* nieplan* imprev* "
    "внеплан* непланов* *非计划*"
)
_NOT = Words("no not non nao nicht kein* niet sin sans sem pas ikke ej без не")
INSPECTION = Words(
    "inspe* insp ispez* check* *kontroll* control* *prufung* sampl* *probe *analys* analis* lube lubri* greas* "
    "*schmier* graiss* engras* clean* *reinig* limpie* limpez* nettoy* calibr* kalibr* vibration thermogra* round "
    "rounds ronde rundgang walkdown patrol survey audit monitor* test testing muestr* tarkastus осмотр* *检查* *点検*"
)
RENEWAL = Words("replac* overhaul* rebuil* renew* exchang* *tausch* *wechsel* *uberhol* remplac* reemplaz* sustitu*")
RETIREMENT = Words(
    "retire* decommission* scrap* disposed sold stillgelegt stilllegung verschrott* ausgemustert rebut reforme* baja "
    "dismess* desativ* списан* *报废*"
)
_INSTALLED = Words("install* commission* start startup new inbetriebnahme einbau mise_en_service")
_COMMISSIONED = Words("installed commissioned commissioning inbetriebnahme mise_en_service")
_SURVIVED = Words(
    "*censor* censur* zensier* susp* surviv* running run working operating operational in_service in_use active alive "
    "ok good intact unfailed right end ende fin current still withdrawn lauft in_betrieb intakt en_service en_marche "
    "funcionando en_servicio operando in_funzione работает upgrade* modification* convenience opportun* nff"
)
_STATES: dict[str, Meaning] = {
    **dict.fromkeys(keys("F, exact, event, observed, uncensored, complete"), "corrective"),
    **dict.fromkeys(keys("S, C, RC, +, none"), "ended"),
    **dict.fromkeys(keys("left, left censored, LC, L"), "left"),
    **dict.fromkeys(keys("interval, interval censored, IC, I"), "interval"),
}
_YES = frozenset(keys("x, y, yes, true, t, 1, ja, j, oui, si, sim, tak, wahr, vrai, verdadero, kyllä, да, 是, ✓, ✔"))
_NO = frozenset(keys("n, no, false, 0, nein, non, não, nee, nej, nie, falsch, faux, falso, ei, нет, 否, -"))
_STOPS = ("corrective", "preventive")
_WHOLE = re.compile(r"(?<=^\d)[.,]0+$")
_CODE_AND_TEXT = re.compile(r"(\w+)(?:\s*[-–:(]\s*|\s+)\w.*")

_CANCELLED = Words(
    "cancel* storn* reject* void* annul* anulad* anulow* geannul* abgelehnt abgebrochen rechaz* deleted duplicate "
    "отмен* *取消*"
)
_STATUS_CODES: dict[Progress, frozenset[str]] = {
    "cancelled": frozenset(keys("CAN, DLFL, NCMP, LÖVM, DLT")),
    "done": frozenset(keys("CNF, TECO, CLSD, NOCO, RÜCK, TABG, ABGS, MMAB, COMP, CLOSE, HISTEDIT, CTEC, CONF, CERR")),
    "begun": frozenset(keys("PCNF, TRÜC, INPRG, NOPR, OSNO, MOFN, MIAR")),
    "not_begun": frozenset(keys("CRTD, REL, EROF, FREI, WAPPR, WSCH, APPR, WMATL, WPCOND, ABIE, LIB, LIBE, OUV, LANC")),
}
"""Of the codes in one cell, as in SAP's "REL CNF PRC", the first kind here decides."""
_STATUS_WORDS: dict[Progress, Words] = {
    "cancelled": _CANCELLED,
    "begun": Words(
        "in_progress started ongoing underway wip in_arbeit in_bearbeitung en_cours en_curso en_proceso "
        "em_andamento in_corso in_uitvoering в_работе"
    ),
    "done": Words(
        "complet* close* done finish* repaired resolved confirmed executed scrap* abgeschlossen erledigt fertig* "
        "repariert termin* clotur* repare* realis* realiz* cerrad* finaliz* conclu* encerrad* fechad* chius* eseguit* "
        "gereed afgerond voltooid gesloten zakoncz* avslut* klar valmis выполнен* закрыт* заверш* *完成* *完了*"
    ),
    "not_begun": Words(
        "new draft plan* sched* created released approved requested request submitted waiting awaiting backlog to_do "
        "todo upcoming overdue due forecast neu* geplant eroffnet freigegeben entwurf angelegt nouve* brouillon prevu* "
        "a_faire nuev* nov* nuov* borrador program* pianificat* gepland nieuw zaplanow* заплан* нов* *计划*"
    ),
    "open": Words("open* pending hold assigned offen ouvert* abiert* abert* apert* pendiente pendente attente открыт*"),
}


def flag(text: str) -> bool | None:
    """Yes or no; None if the text is neither. A blank is no."""
    code = key(_WHOLE.sub("", text))
    return code in _YES if not text or code in _YES or code in _NO else None


@lru_cache(maxsize=4096)
def progress(status: str) -> Progress | None:
    """How far an order has come; None if its status is not known."""
    parts = status[:LONGEST_NAME].replace(",", " ").split()
    codes = {key(part) for part in parts if part.isupper() or len(parts) == 1}
    if coded := next((kind for kind, known in _STATUS_CODES.items() if codes & known), None):
        return coded
    text = folded(status)
    found = next((kind for kind, pattern in _STATUS_WORDS.items() if pattern.search(text)), None)
    if found in ("done", "begun") and (_NOT.search(text) or text.startswith("to be")):
        return "not_begun"
    return found


def work(text: str) -> Meaning | None:
    """The type of work that some words name. "Planned corrective" follows a failure; "planned repair" is unclear."""
    if exact := _EXACT.get(key(text)):
        return exact
    text = folded(text)
    negated, planned = _NOT.search(text), _PLAN.search(text)
    if _NEGATED_PLAN.search(text) or (negated and planned):
        return "corrective"
    failure, prevention = _FAILURE.search(text), _PREVENTION.search(text)
    if negated or (failure and prevention):
        return None
    if INSPECTION.search(text) and not RENEWAL.search(text):
        return None if failure or prevention or _REPAIR.search(text) else "ignored"
    if failure or prevention:
        return "corrective" if failure else "preventive"
    if planned == _REPAIR.search(text):
        return None
    return "preventive" if planned else "corrective"


class Codes:
    """What each code of one column means. The caller's codes outrank the usual ones."""

    def __init__(self, options: ReadingOptions, layout: LayoutName, heading: str = "") -> None:
        kinds: tuple[Meaning, ...] = ("corrective", "preventive", "ignored")
        self._given = {key(code): kind for kind in kinds for code in getattr(options, f"{kind}_codes")}
        self._layout, self._heading = layout, heading
        self.meaning = lru_cache(maxsize=4096)(self._meaning)

    def given(self, text: str) -> Meaning | None:
        """The meaning that the caller gave. A code may have its description after it, as in "ZM01 - Repair"."""
        return self._given.get(key(_WHOLE.sub("", text))) or self._given.get(self._code(text))

    @staticmethod
    def _code(text: str) -> str:
        found = _CODE_AND_TEXT.fullmatch(text[:LONGEST_NAME])
        return key(found[1]) if found and (not found[1].isalpha() or work(text[len(found[1]) :]) in _STOPS) else ""

    def _meaning(self, text: str) -> Meaning | None:
        if not text:
            return None
        if known := self.given(text) or _EXACT.get(self._code(text)):
            return known
        if (yes := flag(text)) is not None:
            return self.answer(yes=yes)
        if self._layout != "orders":
            return self._state(text)
        plain = folded(text)
        if RETIREMENT.search(plain) or plain in ("end", "end of observation"):
            return "ended"
        return work(text) or ("installed" if _COMMISSIONED.match(plain) else None)

    def answer(self, *, yes: bool) -> Meaning | None:
        """The meaning of yes or no, which depends on the question that the heading asks."""
        asked = work(self._heading)
        if asked == "preventive":
            return "preventive" if yes else "corrective"
        if self._layout == "orders":
            return None if asked != "corrective" else "corrective" if yes else "preventive"
        return "corrective" if yes != ("censored" in concepts(self._heading) and asked is None) else "ended"

    def _state(self, text: str) -> Meaning | None:
        plain = folded(text)
        if known := _STATES.get(key(text)):
            return known
        if _NOT.search(plain) and (_FAILURE.search(plain) or _REPAIR.search(plain)):
            return "ended"
        kind = work(text)
        if kind != "corrective" and (_SURVIVED.search(plain) or RETIREMENT.search(plain)):
            return None if _NOT.search(plain) else "ended"
        if self._layout != "events":
            return None if kind == "ignored" else kind
        return kind or ("installed" if _INSTALLED.search(plain) else "corrective" if RENEWAL.search(plain) else None)
