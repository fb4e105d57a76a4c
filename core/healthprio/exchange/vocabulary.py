"""The words that may stand in a heading beside a field's name without changing what its figures mean.

“Pooled sensitivity” is a sensitivity. “Cost per month” and “Patients who died” may be something else. The
words that do that cannot all be listed, so it is the harmless ones that are.
"""

import re
import unicodedata

from healthprio.exchange.headings import (
    COLUMNS,
    CUMULATIVE,
    SHARES,
    hinted_field,
    is_complement,
    named_field,
    normalised,
    without_clues,
    without_scales,
)
from healthprio.exchange.life_headings import FUNCTIONS, LIFE_WORDS
from healthprio.exchange.units import CURRENCY, without_intervals

_HARMLESS = (
    r"the|an?|of|in|for|and|to|by|at|as|if|with|when|is|pooled|summary|overall|combined|mean|average|avg"
    r"|median"
    r"|point|central|best|estimate[sd]?|est|expected|predicted|pred|observed|reported|published|assumed"
    r"|approx\w*"
    r"|(un)?adjusted|crude|weighted|base ?case|base|case|baseline|default|current|model|input|value|used"
    r"|total|all"
    r"|ci|cri|ui|c i|confidence|credible|uncertainty|intervals?|ranges?|limits|low|high|lower|upper|sd|se|sem"
    r"|standard (deviation|error)|n|pct|per ?cent(age)?s?|proportion|fraction|decimal|share|0 (to )?1(00)?"
    r"|(19|20)\d\d( \d\d)?|men|women|(fe)?males?|both|sexes|adults?|children|source|ref|note"
)
_AGES = r"(aged?|ages|over|under) \d+( (to )?\d+)?( years)?( (and|or) (over|older))?"
_CONDITIONS = (
    r"\w+(itis|osis|a?emia|oma|pathy|vascular|ism)|diseases?|conditions?|cancer|stroke|coronary|cardiac|heart"
    r"|diabetes|fracture|infection|malaria|malignancy|sepsis|pneumonia|dementia|bleeding|recurrence|relapse"
    r"|breast|lung|prostate|colorectal|cervical|kidney|liver|hip|death|mortality|event|cvd|chd|tb|hiv"
    r"|\w+(iasis|o?rrho?ea|o?rrhage|plasia|penia|algia)|hypertension|gout|asthma|(pre ?)?eclampsia"
    r"|depression|anxiety"
    r"|chlamydia|syphilis|influenza|flu|covid( 19)?|dengue|measles|cholera|typhoid|leprosy|epilepsy|obesity"
    r"|delirium|schizophrenia|cataract|aneurysm|ulcers?|polyps?|tumou?rs?|syndrome|disorders?"
    r"|(atrial )?fibrillation|(myocardial )?infarction|(heart|kidney|renal|liver) failure"
    r"|(type [12] )diabetes"
    r"|co?eliac|ovarian|gastric|pancreatic|bowel|colon|bladder|skin|thyroid|pulmonary|renal|venous|gestational"
)
_ACCURACY = (
    r"tests?|diagnostic|clinical|index|bivariate|rates?|tpr|tnr|recall|sens|spec|se|sp"
    rf"|assay|screening|blood|serum|plasma|urine|sputum|stool|saliva|swab|culture|reference|{_CONDITIONS}"
)
_MONEY = (
    r"(per|each) (test|patient|person|case|unit|procedure|scan|exam\w*|sample|course|treatment)( treated"
    r"| tested)?"
    r"|unit|tests?|treatment|drug|care|direct|medical|list|prices?|costs?|tariff|nhs|lifetime|discounted|each"
    r"|lab|laboratory|assay|screening|procedure|hospital|clinic|provider|payer|medicare|health ?care"
)
# By the last part of a field's name.
_HARMLESS_FOR = {
    "risk": r"\d+ ?(years?|yrs?|y|months?|days?)|(one|two|five|ten) year|annual|yearly|lifetime|absolute"
    r"|cumulative"
    r"|prior|pre ?test|initial|patients?|individual|risks?|probabilit(y|ies)|prevalence|p|bands?|levels?"
    r"|scores?"
    r"|groups?|categor(y|ies)|class(es)?|strat(um|a)|thresholds?|cut ?offs?|(at or )?(above|below)"
    r"|mid ?point|calculated|calibrated"
    rf"|clinical|population|framingham|wells|q?risk\d|score\d|{_AGES}|{_CONDITIONS}",
    "patients": r"patients?|people|persons?|individuals|participants|subjects|population|numbers?|no|num"
    r"|counts?|size"
    r"|frequency|at risk|eligible|screened|tested|seen|enrolled|included|registered|presenting|attending"
    r"|target|practice|clinic|catchment|residents|inhabitants|pregnancies|births|infants|referrals|referred"
    rf"|cohort|study|sample|(per|each|this) (band|group|segment|category|stratum)|band|group|per year"
    rf"|a year|annual(ly)?|{_AGES}",
    "sensitivity": _ACCURACY,
    "specificity": _ACCURACY,
    "auc": rf"{_ACCURACY}|s?roc|curve|auc|auroc|receiver operating( characteristic)?",
    "lr_positive": rf"{_ACCURACY}|ratios?|result|plr|lr|plus",
    "lr_negative": rf"{_ACCURACY}|ratios?|result|nlr|lr|minus",
    "cost": _MONEY,
    "treatment_cost": rf"{_MONEY}|disease|patients?",
    "post_cost": rf"{_MONEY}|disease|patients?",
    "health": r"per (patient|person)|qalys?|dalys?( lost)?|(quality adjusted )?life (years|expectancy)"
    r"|years|lys?"
    r"|lifetime|discounted|disease|patients?",
    "health_loss": r"per (test|patient|person)|qalys?|dalys?",
    "mortality": r"per (test|patient|procedure)|risk|probability",
    **dict.fromkeys(("age", *FUNCTIONS), LIFE_WORDS),
    # A parameter can be any quantity, so its period or its unit is a part of what it is.
    "value": r"parameters?|deterministic|analysis|annual|yearly|monthly|per (year|month|cycle|patient)"
    r"|costs?|prices?"
    r"|probability|utility|rate|days|months|years|qalys?",
}
# In “Risk of stroke” and “Sensitivity for adenoma”, the last words only name the disease.
_HAS_SUBJECT = ("risk", "sensitivity", "specificity", "auc", "lr_positive", "lr_negative")
# These are never a part of a disease's name.
_CHANGES_MEANING = re.compile(
    r"no|not|non|never|without|free|surviv\w*|alive|healthy|per|log\w*|ln|odds|ratio|relative|excess|change"
    r"|rr|or|hr|arr|rrr|nnt|paf|smr|py|ppv|npv|after|given|post"
    r"|absen\w+|negative|normal|benign|well|unaffected|remain\w*|stay\w*|avoid\w*|escap\w*|cured?|recover\w*"
    r"|x?10+|times|hundredths|thousandths"
)
_FOOTNOTE = re.compile(r"[ᵃ-ᶻʰ-ʸ⁰¹²³⁴-⁹]+|[(\[](?:[a-z]|\d{1,3})[)\]]\s*$")
_STATED_TOTAL = re.compile(r"\bn\s*=\s*[\d ,.']+", re.IGNORECASE)
_ERROR_RATES = r"false (pos|neg)\w*|false alarms?|f[pn][rf]?|miss(ed)?|fall ?out"
_COMPLEMENT_WORDS = rf"(1|100|one)( minus)?|{_ERROR_RATES}|probability"


def unknown_words(heading: str, kind: str, key: str) -> list[str]:
    """The words of a heading that neither name the field `key`, nor state its unit, nor are harmless."""
    if key not in (named_field(heading, kind), hinted_field(heading, kind)):
        return []  # the column was chosen by something other than its heading
    field = key.rpartition(".")[2]
    text = unicodedata.normalize("NFKC", _FOOTNOTE.sub(" ", heading))
    text = CURRENCY.sub(" ", without_scales(without_intervals(_STATED_TOTAL.sub(" ", text))))
    text = re.sub(r"(?<![\d.])95\s*%", " ", text).replace("/", " per " if "cost" in field else " ")
    own = COLUMNS[kind][key].headings
    # A risk's own pattern takes any ending, so its words are always looked at.
    if field != "risk":
        if re.fullmatch(own, normalised(text, keep_brackets=True)):
            return []
        if re.fullmatch(own, normalised(text)):
            text = " ".join(re.findall(r"\(.*?\)|\[.*?\]", text))
    if field in ("risk", "patients") and not text.isupper():
        # An abbreviation such as CVD or QRISK3 names a disease or a score.
        text = re.sub(r"\b[A-Z]{2,}[A-Z\d]*\b", lambda name: _unless_a_name(name[0]), text)
    if field in _HAS_SUBJECT:
        text = re.sub(
            r"(?i)\b(?:of|for) [^(\[,]*", lambda subject: _unless_a_name(normalised(subject[0])), text
        )
    words = normalised(text, keep_brackets=True)
    if is_complement(heading, key):
        words = _without(_COMPLEMENT_WORDS, words)
    elif key in ("sensitivity", "specificity"):
        words = _without(rf"(1|100) ({_ERROR_RATES})", words)
    if key in SHARES or field == "value":
        words = _without("per 100", words)
    if field == "patients":
        words = CUMULATIVE.sub(" ", words)
    words = _without(_HARMLESS_FOR.get(field, ""), without_clues(words, kind, key))
    return _without(_HARMLESS, words).split()


def _without(pattern: str, words: str) -> str:
    return re.sub(rf"\b(?:{pattern})\b", " ", words)


def _unless_a_name(words: str) -> str:
    """Nothing if the words can be the name of a disease. Otherwise the words themselves."""
    changing = [word for word in words.casefold().split() if _CHANGES_MEANING.fullmatch(word)]
    return f" {words} " if changing else " "
