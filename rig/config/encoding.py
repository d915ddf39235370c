"""Reads text however it was saved, by telling its encoding from its bytes.

Lab files are nearly all ASCII, with a few words in a header. General detectors need far more
than that, so each code page is judged by whether those few words come out as likely words.
"""

import codecs
import hashlib
import re
import unicodedata
from pathlib import Path

from rig.errors import InputError
from rig.result import Source

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # starts like the mark of UTF-16, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "°²³µ±·×–—‘’“”„€‰Ø\xa0"
# The accented letters of one language go together; a mix of languages is a wrong code page.
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûœ", "áéíóúñü", "ãõáâçéêíóôúà", "åäöæøé", "àèéìòù"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžľĺôä", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşü",),
}
# The byte pairs of each standard's everyday characters, and of its punctuation.
_EVERYDAY = {
    "gbk": ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7F9)),
    "cp950": ((0xA140, 0xA3BF), (0xA440, 0xC67E)),
    "cp932": ((0x8140, 0x83D6), (0x889F, 0x9872)),
    "cp949": ((0xA1A1, 0xA3FE), (0xA7A1, 0xA7EF), (0xB0A1, 0xC8FE)),
}
# Big5, GBK and Korean overlap, so the words of a test lab break the tie.
_LAB_WORDS = set(
    "時时間间力荷重載载負负位移變变形應应伸長长度加速試试驗验樣样品寬宽厚直徑径面積积標标距行程"
    "秒分小頻频率壽寿命狀状態态數数量失效故障名稱称單单號号日期溫温電电壓压流振動动拉彈弹簧測测"
    "泵零件裂纹紋泄洩漏磨損损斷断備备註注馬達軸轴承"
    "시간하중변위형률응력험편두께폭직경길이면적가속도진동수명상태고장온압스프링강성단번호날짜인축초"
)
# Nearly all Korean is also everyday GBK, so only its commonest syllables count for it.
_HANGUL = set(
    "이다의는에을하고가한지로기사서은도를대정리자수시으있어구인나제국과그해전부것일적아연라성들상원"
    "여보장화주소동공조스경계용위우게학만개면되관문유선중산치신회발비분생내방무와세니물등할실통었미"
    "모러업교체진재안야명민간며단당요년거마금된오본했법합식없각였결영행때데력반설터려속운양현차종말"
    "형음술석바입역임않작히및건질표외강두까백권트르직불호심따처타태출파천남람던점감저난후포특또최"
    "크달예같능변북드프래책김노함박배추환열평증매울품약집군향근알초온급목더료른론확준토록활련격월광"
    "판키청습험번절류규루복량많피새레램메샘플베링펌누균"
)
# Older Japanese machines write in half-width katakana. In other text such bytes seldom spell words.
_KANA_WORD = re.compile("(?:(?:[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ|[ｱ-ﾜ])(?:(?<=[ｷｼﾁﾆﾋﾐﾘﾃﾌﾞﾟ])[ｧ-ｮ])?ｰ?ﾝ?ｯ?){2,}")
_SAMPLE_WORDS = 2000
_CLOSE = 0.15  # between two scores
MAX_TEXT_BYTES = 64 << 20


def detect_encoding(data: bytes) -> str:
    """Return the codec for `data`, which may be the start of a file, cut at any byte."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        text = data.decode("utf-8", "replace")
        stray = text.count("\ufffd")
        # Text in a code page seldom passes for UTF-8, so this much of it is UTF-8 with damage.
        if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) < 4 * stray:
            scores = _code_pages(data)
            return max(scores, key=lambda encoding: scores[encoding])
    return "utf-8"


def decode(data: bytes) -> str:
    """Decode a name or a unit from a binary file, up to its first NUL."""
    data = data.partition(b"\0")[0]
    return data.decode(detect_encoding(data + b" "), "replace").strip()


def doubt(data: bytes, encoding: str) -> str | None:
    """Say how a word would read in another code page, if that one is nearly as likely."""
    scores = _code_pages(data)
    for other in sorted(scores, key=lambda each: -scores[each]):
        for word in _words(data) if scores[other] > scores[encoding] - _CLOSE else []:
            own, rival = (word.decode(each, "replace") for each in (encoding, other))
            if own != rival:
                return f"'{own:.40}' would be '{rival:.40}' in {other}"
    return None


def _words(data: bytes) -> list[bytes]:
    lines = b" ".join(line for line in data.splitlines() if not line.isascii())
    words = [word for word in re.split(rb"[\x00-\x2f:;]+", lines) if not word.isascii()]
    return [word[:200] for word in words[:_SAMPLE_WORDS]]


def _code_pages(data: bytes) -> dict[str, float]:
    """Score each code page for this text, from 0 to about 1."""
    sample = b" ".join(_words(data))
    scores = {}
    for encoding in (*_ALPHABETS, *_EVERYDAY, "cp1251"):
        text = sample.decode(encoding, "replace")
        if encoding in _EVERYDAY:
            scores[encoding] = _east_asian_score(text, encoding)
        elif encoding in _ALPHABETS:
            scores[encoding] = max(_latin_score(text, each) for each in _ALPHABETS[encoding])
        else:
            scores[encoding] = _cyrillic_score(text)
    return scores


def _latin_score(text: str, alphabet: str) -> float:
    scores = []
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        before, after = text[run.start() - 1 : run.start()], text[run.end() : run.end() + 1]
        in_word = before.isalpha() and after.islower()
        for char in run[0]:
            if char in _SIGNS:
                likely = char in "’·" or not in_word
            else:
                likely = (char in alphabet or char.lower() in alphabet) and (
                    (before + after).strip() != "" and not (char.isupper() and before.islower())
                )
            scores.append(likely * (1.0 if len(run[0]) <= 2 else 0.6))
    return sum(scores) / max(len(scores), 1)


def _cyrillic_score(text: str) -> float:
    scores = []
    for word in re.findall(r"[A-Za-z]*[^\x00-\x7f]+[A-Za-z]*", text):
        cyrillic = all(unicodedata.name(char, "").startswith("CYRILLIC") for char in word)
        likely = cyrillic and (len(word) < 4 or word[1:].islower() or word.isupper())
        likely &= len(word) > 1 or word in "Нсмгч"  # alone, only a unit
        scores.append(0.97 if likely or (word[0] in _SIGNS and len(word) < 3) else 0.0)
    return sum(scores) / max(len(scores), 1)


def _east_asian_score(text: str, encoding: str) -> float:
    scores = []
    for word in re.findall("[ｦ-ﾟ]+", text):
        if _KANA_WORD.fullmatch(word) and re.search("[ﾞﾟｰ]", word):
            scores += [1.1] * len(word)
            text = text.replace(word, " ", 1)
    for match in re.finditer(r"[^\x00-\x7f]", text):
        char = match[0]
        code = int.from_bytes(char.encode(encoding, "replace"))
        everyday = any(low <= code <= high for low, high in _EVERYDAY[encoding])
        if char in _LAB_WORDS or (everyday and encoding == "cp932" and "ぁ" <= char <= "ー"):
            scores.append(1.2)
        elif encoding == "cp949" and everyday:
            scores.append(1.0 if char in _HANGUL else 0.8)
        elif re.fullmatch("[A-Za-z].[a-z]", text[match.start() - 1 : match.end() + 1]):
            scores.append(0.1)  # inside a Latin word
        else:
            scores.append(0.9 if everyday else -1.0 if char == "\ufffd" else 0.2)
    return sum(scores) / max(len(scores), 1)


def read_text(path: str | Path) -> tuple[str, Source]:
    """Read a small text file. A code page that had to be guessed brings a warning."""
    try:
        if Path(path).stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_TEXT_BYTES >> 20} MB.")
        with Path(path).open("rb") as file:
            data = file.read(MAX_TEXT_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not {encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file.")
    source = Source(str(path), hashlib.sha256(data).hexdigest())
    if not encoding.startswith("utf"):
        word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)[0]
        source.warnings.append(
            f"not UTF-8, so read as {encoding}. If '{word}' is wrong, save the file as UTF-8."
        )
    return text, source
