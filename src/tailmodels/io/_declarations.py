"""The unit and the missing-value codes that the text above a table states."""

import re

from tailmodels.io._names import UNIT, plain_unit

_MISSING = (
    r"missing|no[ _-]?data|fill.?value|invalid|fehl(?:wert|end|kenn)|l(?:ü|ue)cke|ausfall|manquant"
    r"|lacune|faltante"
)
_NUMBER = r"(?<![\w.])(-?\d+(?:\.\d+|,\d+(?!\d*,))?)(?![\w%/-]|\.\d)"
_CODE_AFTER = re.compile(rf"(?:{_MISSING})([^\d\n]{{0,40}}?){_NUMBER}", re.I)
_CODE_BEFORE = re.compile(
    rf"{_NUMBER} *(?:[=:-]|means|marks|indicates|denotes|for) *(?:{_MISSING})", re.I
)
_STATED_UNIT = re.compile(
    rf'(?:^[#%/" ]*(?:{UNIT})"? *[:=;,\t]|[;,\t]"? *(?:{UNIT}) *[:=])'
    r'[ ;,\t"\[]*(?P<unit>[^;,\t"\n\]]+)',
    re.I | re.M,
)
_A_UNIT = re.compile(r"\S{1,6}/\S{1,5}|[mck]?m|ft|feet|in(ch(es)?)?|°[CF]|deg ?[CF]|[hk]?Pa", re.I)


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


def stated_unit(text: str) -> str | None:
    """The unit that the text states, if it states just one."""
    units = {plain_unit(found["unit"]) for found in _STATED_UNIT.finditer(text)}
    units = {unit for unit in units if unit and _A_UNIT.fullmatch(unit)}
    return units.pop() if len(units) == 1 else None
