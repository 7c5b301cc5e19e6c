"""What column names mean, in English and the commoner European languages."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as plain lower-case words: "ReadValue_Qualität" gives "read value qualitat"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:200])
    plain = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", plain.casefold()))


class Meaning:
    """Words that give a column a role. A word must stand alone in the name, except on a side marked with `*`."""

    def __init__(self, vocabulary: str) -> None:
        choices = "|".join(vocabulary.split()).replace("*", r"\w*")
        self._pattern = re.compile(rf"\b(?:{choices})\b")

    def __call__(self, name: str) -> bool:
        return self._pattern.search(words(name)) is not None


TIME = Meaning("*time* *date *datum* *zeit* *stamp ts t dt epoch unix utc day tijd* fecha hora heure data ora horodat*")
START = Meaning("start* begin* from von beginn debut inicio van")
END = Meaning("end ending ende endtime to until bis fin tot")
BOOKKEEPING = Meaning(
    "creat* updat* modif* insert* received publi* issue* revis* exported ingest* upload* download* fetched retrieved "
    "processed generated erstellt veroffentlich*"
)
HOUR = Meaning("hour hr he hourending stunde heure hora uur")
PERIOD = Meaning("period periode periodo interval sp slot")
ZONE = Meaning("zone timezone tz zeitzone offset")

LOAD = Meaning(
    "load *demand consumption usage power p value val reading energy *verbrauch* last lastgang *leistung *wert "
    "bezug vermogen waarde verbruik belasting puissance consommation valeur charge consumo potencia demanda valor"
)
DEMAND = Meaning("load *demand consumption usage *verbrauch* last lastgang verbruik consommation consumo demanda")
NOT_LOAD = Meaning(
    "reactive apparent blind* schein* q factor pf volt* spannung amps freq* price preis cost rrp "
    "forecast* predicted prognose *strahlung irradiance"
)
# These name another quantity, or else are part of a feeder's name: "Wind Farm Feeder MW", "Current Demand".
DOUBTFUL = Meaning("current wind solar pv hydro thermal generation")
BOUND = Meaning("rating rated capacity limit max maximum min minimum peak tap setpoint percent pct")
TEMPERATURE = Meaning("temp *temperatur* drybulb")
HUMIDITY = Meaning("humid* rh *feucht* *vochtig* humedad umidita")
NOT_WEATHER = Meaning("oil winding transformer cable conductor cpu battery cabinet module dew dewpoint wet spot")

STATUS = Meaning(
    "*qualit* qual qc status flag valid validity good isgood isvalid invalid isinvalid isbad questionable "
    "*integrity calidad kwaliteit"
)
VALIDITY = Meaning("valid good isgood isvalid")
FAULT = Meaning("invalid isinvalid isbad questionable not.valid not.good")
UNIT = Meaning("unit units uom einheit unite unidad eenheid")
TAG = Meaning(
    "tag tagname name id ptid meter feeder circuit substation station transformer point channel series sensor "
    "signal device asset region zone site metric measurement variable parameter direction "
    "mprn mpan nmi ean obis serial zahl* kanal"
)
REMARK = Meaning("comment* remark* note notes dst* repeated bemerkung kommentar")
COUNTER = Meaning("index row no nr unnamed year month day weekday week hour minute")
