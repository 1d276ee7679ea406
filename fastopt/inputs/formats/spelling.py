"""Whether text looks like a language of its code page, or like the wrong code page.

Letter statistics need paragraphs, and a table may have a single accented name.
"""

import re
from itertools import pairwise

# A word in each language, in lower case. Some Western letters are held to their usual places,
# because the same bytes are everyday letters further east: Kamiñski is really Kamiński.
_WESTERN = (
    "([a-záéíóúüºª]|ñ(?=[aeiouáéíóú]))+",
    "([a-záàâéêíóôúüºª]|ç(?=[aouáâãóõú])|ã(?=[oei]|s?$)|õ(?=e))+",
    "([a-zàâéêîôûùü]|è(?![aeiou])|ç(?=[aouâô])|œ(?=[iu])|(?<=[aeiou])[ëï])+",
    "[a-z]*[àèéìòù]",
    "[a-zäöüßé]+",
    "[a-zåäöé]+",
    "([a-zøåé]|(?<![aeiou])æ)+",
)
_LATIN_WORDS = {
    **dict.fromkeys(("cp1252", "mac_roman", "cp850"), _WESTERN),
    "latin-1": (*_WESTERN, "[a-záðéíóúýþæö]+"),  # Icelandic is too like Turkish to be presumed.
    "cp1250": (
        "[a-ząćęłńóśźż]+",
        "[a-záčďéěíňóřšťúůýž]+",
        "[a-záäčďéíĺľňóôŕšťúýž]+",
        "[a-záéíóöőúüű]+",
        "[a-zčćđšž]+",
        "[a-zăâîşţ]+",
    ),
    "cp1254": ("[a-zçğöşüâîû\u0131\u0307]+",),
    "cp1257": ("[a-ząčęėįšųūž]+", "[a-zāčēģīķļņšūž]+", "[a-zäöõüšž]+"),
}
_OTHER_WORDS = {
    "cp1251": "[\u0400-\u045f\u0490\u0491]+",
    "cp1253": "(?!.*\u03c2.)[\u0386-\u03ce]+",  # The final sigma comes only last.
    "cp1255": "[\u05d0-\u05ea]+",
    "cp1256": "[\u0621-\u06d2]+",
    "cp874": "[\u0e01-\u0e4e]+",
    "cp932": "[\u3005\u3041-\u30ff\u4e00-\u9fff]+",
    "gbk": "[\u4e00-\u9fff]+",
    "cp950": "[\u4e00-\u9fff]+",
    "cp949": "[\uac00-\ud7a3]+",
}
CODE_PAGES = (*_LATIN_WORDS, *_OTHER_WORDS)

# These pages take almost any two bytes, but keep their everyday characters above 0xa0.
_EVERYDAY_BYTES = ("gbk", "cp949")
_APOSTROPHE = re.compile(r"(?<=\b[A-Za-z])\u2019|\u2019(?=(s|t|ll|re)?(?!\w))")
_WORD = re.compile(r"[^\0-@\[-`{-\x7f\s\u2013\u3001\u3002\uff08\uff09]+")
_OPENING_SIGNS = "€£§«¿¡“„•°—\u2018"
_CLOSING_SIGNS = "€©®™°»”“…"


def is_plausible(text: str, code_page: str) -> bool:
    words = _WORD.findall(_APOSTROPHE.sub(" ", text))
    words = [word.lstrip(_OPENING_SIGNS).rstrip(_CLOSING_SIGNS) for word in words]
    return all(word.isascii() or _is_word(word, code_page) for word in words)


def _is_word(word: str, code_page: str) -> bool:
    for before, letter in pairwise(word):
        if before.islower() and letter.isupper() and not letter.isascii():
            return False
    if code_page in _EVERYDAY_BYTES and min(word.encode(code_page)) <= 0xA0:
        return False
    if code_page in _OTHER_WORDS:
        return re.fullmatch(_OTHER_WORDS[code_page], word.lower()) is not None
    # Other scripts come out as nothing but accents. Żółć shows that Polish can, too.
    is_all_accents = len(word) > 1 and not re.search("[A-Za-z]", word)
    if is_all_accents and code_page != "cp1250":
        return False
    return any(re.fullmatch(pattern, word.lower()) for pattern in _LATIN_WORDS[code_page])
