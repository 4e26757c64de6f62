"""What the text above a table declares: units, scales, missing values and the meaning of flags.

One reading serves every agency. What an agency documents but leaves out of its files is written
here as the legend that those files might have had.
"""

import html
import re
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from tailmodels.io._blocks import Rank, Variable
from tailmodels.io._names import FLAG, UNIT, is_unit, plain_unit
from tailmodels.io._table import Cells

_MISSING = (
    r"missing|no[ _-]?data|fill.?value|invalid|fehl(?:wert|end|kenn)|l(?:ü|ue)cke|ausfall|manquant"
    r"|lacune|faltante|null.?val|no.value|undef|ontbre"
)
_NUMBER = r"(?<![\w.])(-?\d+(?:\.\d+|,\d+(?!\d*,))?)(?![\w%/-]|\.\d)"
_CODE_AFTER = re.compile(rf"(?:{_MISSING})([^\d\n]{{0,40}}?){_NUMBER}", re.I)
_CODE_BEFORE = re.compile(
    rf"{_NUMBER} *(?:[=:-]|means|marks|indicates|denotes|for) *(?:{_MISSING})", re.I
)
_STATED_UNIT = re.compile(
    rf'(?:^[#%/" ]*(?:(?:ts|time.?series|parameter|data|value)[_ ]?)?'
    rf'(?:{UNIT})"? *[:=;,\t]|[;,\t]"? *(?:{UNIT}) *[:=])'
    r'[ ;,\t"\[]*(?P<unit>[^;,\t"\n\]]+)',
    re.I | re.M,
)
_FRACTIONS = {"tenth": 0.1, "tiende": 0.1, "hundredth": 0.01, "zehntel": 0.1}
_MEASURE = re.compile(
    r"(?:(?P<factor>0[.,]0*1|1/10+|1)\s+|"
    rf"(?P<word>{'|'.join(_FRACTIONS)})s?\s+(?:of )?(?:an? )?)?"
    r"(?P<unit>(?:degrees?|graden|deg) ?[CF]\w*|[^\s\d()\[\],;][^\s()\[\],;]*+)"
    r"(?! (?:height|depth|h[oö]|tiefe|diep|step|increm|resol|interv))",
    re.I,
)
_SCALE = re.compile(
    r'^[#%/" ]*(?:scale.?factor|multiplier)[ :=;,\t"]+(\d+(?:\.\d+)?(?:e-?\d+)?)[;,\s"]*$',
    re.I | re.M,
)
#: Such as "24-28 RR : rain in 0.1 mm", "RH = rain" and "COLUMN 3 Sea level (m)".
_ENTRY = re.compile(
    r'[#%/" ]*(?:column \d+\W*|(?:\d+- ?\d+ +)?(?P<name>[\w.-]+)"? *(?:[=:]| - )[\s,;"]*)'
    r"(?P<text>.+)",
    re.I,
)
_MEANING = re.compile(r"(?<![\w.])(-?\w{1,3}) *[=:] *['\"]?([^;,()'\"\n]+)")
#: Such as "A","Accumulated" and "* estimated".
_SYMBOL = re.compile(
    r'^[#%/" ]*?([A-Z*]|#(?=[ "]*[=:]))"?[ =:,;|\t-]+"?([A-Za-z][^"\n]{3,60}?)[\s",;|]*$', re.M
)
_TOLD = re.compile(r"(?:marked|flagged|followed) (?:with |by )?(?:an? )?['\"]?([A-Z*#])(?!\w)")
_TRACE = re.compile(r"(-\d+) *(?:for|voor|=|means) *(?:<|less than|trace)", re.I)
_VOID = (
    r"missing|(?:do )?not used?|reject|wrong|spike|invalid|\bbad\b|erroneous|unusable|\bfail"
    r"|faulty"
    r"|\bnull\b|improbable|(?:non|mal)function|out(?:side| of)[a-z ]* range|amount uncertain"
)
#: A value that is flagged so may be a true extreme. So may a part of a total of several steps.
DOUBTFUL = r"suspect|doubtful|dubious|questionable|accumulated"
_SOUND = r"estimat|interpol|\bfill|infill|\bpass|\b(?:no|not|non)[ -](?!use|function)"
_NO_MEASURE = r"souid|interpolation.type|cycle|record"
_DAYS_SUMMED = "Period over which rainfall was measured (days)"
_CANADIAN_FLAGS = "A = accumulated\nF = accumulated and estimated\nC = amount uncertain"
#: By the names that show whose table it is: the legend that the agency's documents give.
_IMPLIED = {
    ("SOUID",): "Q_: 1 = suspect; 9 = missing",  # ECA&D
    ("Quality Code", "Interpolation Type"): (  # the Australian Bureau of Meteorology
        "Quality Code: 210 = suspect and not of release quality; -1 = missing; 255 = missing"
    ),
    (_DAYS_SUMMED,): f"{_DAYS_SUMMED}: a flag, "  # the same Bureau's daily rain
    + "; ".join(f"{days} = suspect as the total of several days" for days in range(2, 100)),
    ("Cycle", "Residual"): "M = improbable\nN = null\nT = interpolated",  # the UK's tide gauges
    ("Total Precip Flag",): _CANADIAN_FLAGS,
    ("TOTAL_PRECIPITATION_FLAG",): _CANADIAN_FLAGS,
    ("HPCP", "Measurement Flag"): "A = accumulated",  # NOAA's hourly rain
    ("streamflow", "total_precipitation_sum"): (  # Caravan
        "streamflow: in mm/d\ntotal_precipitation_sum: in mm/d"
    ),
}


class Measure(NamedTuple):
    """A unit, and what the written numbers are divided by to give it."""

    unit: str | None = None
    divisor: float = 1


def legend_of(cells: Cells, text: str) -> dict[str, str]:
    """What the text above a table, or else its agency, says of its columns, flags and marks."""
    implied = (legend for names, legend in _IMPLIED.items() if set(names) <= set(cells.columns))
    text = "\n".join([*implied, text])
    entries = dict(_SYMBOL.findall(text)) | legend(text, list(cells.columns))
    listed = [(key, words) for key, words in _MEANING.findall(text) if len(key) == 1]
    told = [(found[1], line) for line in re.split(r"\. |\n", text) if (found := _TOLD.search(line))]
    for key, words in listed + told:
        runs_on = key not in entries or _MEANING.search(entries[key])
        if runs_on and not key.isdigit() and key not in cells.columns:
            entries[key] = words
    folded = {key.casefold(): words for key, words in entries.items() if len(key) > 1}
    return {n: folded[n.casefold()] for n in cells.columns if n.casefold() in folded} | entries


def declare(
    cells: Cells, variables: dict[str, Variable], entries: dict[str, str]
) -> dict[str, Variable]:
    """The variables of a plain table, with what the entries of its legend say of them."""
    flags = [name for name in variables if _is_flag(name, entries.get(name, ""), list(variables))]
    declared = dict(variables)
    for name, variable in variables.items():
        remarks_on_another = name.rpartition(": ")[0] in variables
        if name in flags or remarks_on_another or re.fullmatch(_NO_MEASURE, name, re.I):
            declared[name] = attrs.evolve(variable, rank=min(variable.rank, Rank.FAILING_OTHERS))
        elif name in entries and variable.numeric:
            declared[name] = described(variable, entries[name], named=cells.has_header)
    for flag in flags:
        own = entries.get(flag, "") + entries.get("Q_", "") * flag.startswith("Q_")
        meanings = entries | dict(_MEANING.findall(own))
        if re.fullmatch("rejected", flag, re.I):
            meanings = dict.fromkeys(["1", "TRUE", "True", "true", "yes"], "rejected")
        flagged = verdicts(cells.columns[flag], cells.lines, meanings)
        for name in _covered(flag, list(variables), flags) if flagged else ():
            declared[name] = attrs.evolve(declared[name], flagged=flagged | declared[name].flagged)
    return declared


def legend(text: str, names: Sequence[str]) -> dict[str, str]:
    """What the text says after each name or code. Columns may be given by their position."""
    entries: dict[str, str] = {}
    numbered = []
    for line in html.unescape(text).split("\n"):
        spaced = next((name for name in names if line.startswith(f"{name}:")), None)
        if spaced:
            entries[spaced] = line[len(spaced) + 1 :]
        elif found := _ENTRY.fullmatch(line.strip(' ,;\t"')):
            if found["name"]:
                entries[found["name"]] = found["text"]
            elif not re.match(r"date|time|year|month|day|hour|minute", found["text"], re.I):
                numbered.append(found["text"])
    return entries | (
        dict(zip(names, numbered, strict=True)) if len(numbered) == len(names) else {}
    )


def described(variable: Variable, text: str, named: bool = True) -> Variable:
    """A variable with the unit, scale and codes that its line in a legend gives."""
    places = re.finditer(r"\bin\s+|[(\[]\s*+(?!in )(?=[^()\[\]]{1,20}[)\]])", text)
    measures = (_measure(text[place.end() :]) for place in places)
    unit, divisor = next((found for found in measures if found.unit), Measure(variable.unit))
    title = re.sub(r"\s*[(\[].*", "", text)
    return attrs.evolve(
        variable,
        unit=unit,
        divisor=divisor,
        codes=(*(variable.codes or ()), *(stated_codes(text) or ())) or variable.codes,
        zeros=tuple(map(float, _TRACE.findall(text))),
        quantity=variable.quantity if named else title,
        aliases=variable.aliases if named else (title,),
    )


def verdicts(
    flags: Sequence[str], lines: Sequence[int], meanings: dict[str, str]
) -> dict[int, str]:
    """The lines whose flag says that their value is not to be used, each with the flag's words."""
    words = {
        flag: meanings.get(flag.removesuffix(".0"), flag).strip().lower() for flag in set(flags)
    }
    void = {flag: text for flag, text in words.items() if is_void(text)}
    pairs = zip(lines, flags, strict=True) if void else ()
    return {line: void[flag] for line, flag in pairs if flag in void}


def is_void(meaning: str) -> bool:
    """Whether a flag's meaning, in lower case, says that its value is not to be used."""
    against = re.search(f"{_VOID}|{DOUBTFUL}", meaning)
    return bool(against and (re.match(DOUBTFUL, meaning) or not re.search(_SOUND, meaning)))


def _is_flag(name: str, text: str, names: Sequence[str]) -> bool:
    by_name = re.fullmatch(f"{FLAG}|rejected", name, re.I) or name.removeprefix("Q_") in set(
        names
    ) - {name}
    return bool(by_name or re.search(r"\bflags?\b|quality code", text, re.I))


def _covered(flag: str, names: list[str], flags: list[str]) -> list[str]:
    """The columns that a flag is about: the one that it names, or those just before it."""
    words = re.split(r"[ _]", flag)
    if named := [
        n for n in names if n not in flags and n in (words[0], *words[1:2], flag.rpartition("_")[0])
    ]:
        return named
    before = names[: names.index(flag)]
    while before and before[-1] in flags:
        before.pop()
    start = max((j + 1 for j, name in enumerate(before) if name in flags), default=0)
    return before[start:] or [name for name in names if name not in flags]


def _measure(text: str) -> Measure:
    """The measure with which a text begins, such as 0.1 mm. With a scale, any word is a unit."""
    found = _MEASURE.match(text)
    if not found:
        return Measure()
    factor = (found["factor"] or "1").replace(",", ".")
    divisor = float(factor[2:]) if "/" in factor else 1 / float(factor)
    divisor = 1 / _FRACTIONS[found["word"].lower()] if found["word"] else divisor
    unit = plain_unit(found["unit"].rstrip(".")) or ""
    unit = "°C" if unit == "C" else unit
    return Measure(unit, round(divisor, 9)) if divisor > 1 or is_unit(unit) else Measure()


def stated_codes(text: str) -> tuple[float, ...] | None:
    """The numbers that the text calls missing values. A count of missing values is none."""
    found = [
        number
        for words, number in _CODE_AFTER.findall(text)
        if not re.search(r"count|number|days|total", words, re.I)
        and (_unlike_a_count(number) or re.search(r"code|indicated|marked|denoted", words, re.I))
    ]
    found += filter(_unlike_a_count, _CODE_BEFORE.findall(text))
    return tuple(float(number.replace(",", ".")) for number in found) or None


def _unlike_a_count(number: str) -> bool:
    return bool(re.fullmatch(r"-.*|9{3,}([.,]\d+)?|99?[.,]\d+", number))


def stated_measure(text: str) -> Measure:
    """The unit and the scale that the text states for the whole file, if it states just one."""
    measures = set()
    for found in _STATED_UNIT.finditer(html.unescape(text)):
        written = plain_unit(found["unit"]) or ""
        scaled = _measure(written)
        measures.add(
            Measure(written) if is_unit(written) else scaled if scaled.divisor != 1 else None
        )
    unit, divisor = known[0] if len(known := [m for m in measures if m]) == 1 else Measure()
    scales = {float(scale) for scale in _SCALE.findall(text)} - {0}
    return Measure(unit, round(divisor / scales.pop(), 9) if len(scales) == 1 else divisor)
