"""What the names of columns and the spellings of units say."""

import re

NAME_AND_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")
YEAR = r"(water.?|hydro\w*.)?year|wy|yr|jahr|ann[ée]e|a[ñn]o"
#: The names by which annual peaks are known among other columns of numbers.
PEAK = r"(annual.)?(peak|max(imum)?)(.?(va|flow|discharge|q))?|amax|[hq]q|q.?max"
STATUS = r".*(status|approv|grade|version|revis).*"
FLAG = r"(.*[ _])?(flags?|qual(ity|ifiers?)?|sym(bol)?|cd|qc|codes?)"

_ID = r"([ _.]?(no|nr|num|id|code|cd|number|ref(erence)?))?\.?"
_SITE = re.compile(rf"id|(site|station|gauge|gage|stn|monitoring.location){_ID}|staid", re.I)
#: These name a site only where their cells are labels: a column "river" may hold its flow.
PLACE = (
    r"((code|id|no|nom|name)[ _.]?)?(site|station|gauge|gage|stn|sta|location|river|basin|catchment"
    rf"|well|buoy|mess?stelle|stations|pegel|esta[cç](ao|ão|i[oó]n))({_ID}|.?(name|nummer|c[oó]digo))"
)
_KIND = r"([ _.]?(id|code|cd|name|nm|no|type(.name)?))?"
#: Columns that tell the variables of a long table apart.
VARIABLE = (
    r"(param(eter|[eè]tre|etro)?|parm|var(iable)?|element|characteristic|observed.?property"
    rf"|grandeur\w*|stat(istic)?|aggregation){_KIND}( ?[/(].*)?"
)
#: These do so only where dates repeat: a new sensor may carry on the old one's record.
SERIES = rf"(measure(ment)?|quantity|(time.?)?series|ts|sensor|(data|value).?type){_KIND}"
UNIT = r"units?(.?(of.measure(ment)?|name|code|symbol))?|uom|einheit|unit[ée]|unidad(e|es)?"

_SPELLINGS = {
    # A superscript seldom survives a change of encoding.
    "m3/s": r"m(\^?3|\*\*3|[^ -~]{1,3}|\?)( ?/ ?s(ec)?|[ .]s\^?-1)|cumecs?|cms"
    r"|cubic met(er|re)s? per second",
    "ft3/s": r"ft(\^?3|³)( ?/ ?s(ec)?|[ .]s\^?-1)|cfs|cubic f(ee|oo)t per second",
    "l/s": r"l( ?/ ?s|[ .]s\^?-1)",
}
_OTHER_SPELLINGS = {
    "°C": r"(degrees?|graden) ?c(elsius)?|[^ -~]{1,2}c",
    "mm": r"millimet(er|re)s?",
    "%": r"per ?cents?|procenten",
    "h": r"hours?|uur|uren",
}
_A_UNIT = re.compile(
    r"\S{1,6}/\S{1,5}|[mck]?m|met(er|re)s?|ft|feet|in(ch(es)?)?|°[CF]?|deg ?[CF]?|degrees|%"
    r"|[hk]?Pa|mb(ar)?|h|s|sec(onds)?|kn(ots?)?|kts?|mph",
    re.I,
)


def is_site_column(name: str) -> bool:
    """Whether a column's name says that it identifies sites."""
    return bool(_SITE.fullmatch(name))


def plain_unit(text: str | None) -> str | None:
    """A stated unit, with the common ones in one spelling."""
    text = (text or "").strip()
    known = (
        unit
        for unit, forms in (_SPELLINGS | _OTHER_SPELLINGS).items()
        if re.fullmatch(forms, text, re.I)
    )
    return next(known, text if text.strip("-") else None)


def is_unit(text: str) -> bool:
    """Whether a word, in its plain spelling, is a unit that we know or the ratio of two."""
    return bool(_A_UNIT.fullmatch(text))


def is_discharge(unit: str | None) -> bool:
    """Whether a plain unit is one of discharge."""
    return unit in _SPELLINGS
