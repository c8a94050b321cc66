"""The labels of a Chinese-language download, in English."""

import re
from functools import cache

from gbdlib.reference import locations

_LABELS = {
    "measure": {
        "deaths": "死亡 死亡数 死亡人数",
        "dalys": "伤残调整生命年 伤残调整寿命年",
        "ylds": "伤残损失生命年 伤残损失寿命年 伤残损失健康生命年",
        "ylls": "寿命损失年 生命损失年 早死损失生命年 早死损失寿命年",
        "prevalence": "患病率 患病",
        "incidence": "发病率 发病",
        "population": "人口 人口数",
        "maternal_mortality_ratio": "孕产妇死亡率 孕产妇死亡比 孕产妇死亡比率",
        "life_expectancy": "期望寿命 预期寿命",
        "probability_of_death": "死亡概率",
        "hale": "健康期望寿命 健康预期寿命 健康调整期望寿命 健康调整预期寿命",
        "sev": "总暴露值 汇总暴露值 综合暴露值 总结暴露值",
    },
    "metric": {
        "number": "数量 人数",
        "rate": "率",
        "percent": "百分比",
        "years": "年 年数",
        "probability_of_death": "死亡概率",
    },
    "sex": {"both": "合计 两性 男女合计", "male": "男 男性", "female": "女 女性"},
    "age": {
        "All ages": "全部 全年龄 全年龄段 所有年龄",
        "Age-standardized": "年龄标准化 年龄标化",
        "Birth": "出生",
    },
    "cause": {"All causes": "全因 所有原因 所有病因 全部原因 全病因"},
    "population": {"All Population": "全人口"},
}
_ENGLISH = {
    label: {word: english for english, words in table.items() for word in words.split()}
    for label, table in _LABELS.items()
}
_AGE_WORDS = (
    (r"^>=?(\d+)岁$|^≥(\d+)岁$|^(\d+)岁?及?以上$", r"\1\2\3+"),
    (r"^(\d+)(岁|天)以下$", r"<\1\2"),
    ("[至到~]", "-"),
    ("岁", ""),
    ("天$", " days"),
    ("个月$|(?<=^1-5)月$|(?<=^6-11)月$|(?<=^12-23)月$", " months"),
)
_SDI_LEVELS = {
    "低": "Low SDI",
    "中低": "Low-middle SDI",
    "低中": "Low-middle SDI",
    "中": "Middle SDI",
    "中高": "High-middle SDI",
    "高中": "High-middle SDI",
    "高": "High SDI",
}
# CLDR's regions are the UN's and not GBD's, and it has only the short name of each country.
_PLACES = {
    "全球": "Global",
    "中亚": "Central Asia",
    "中欧": "Central Europe",
    "东欧": "Eastern Europe",
    "西欧": "Western Europe",
    "东亚": "East Asia",
    "南亚": "South Asia",
    "东南亚": "Southeast Asia",
    "大洋洲": "Oceania",
    "澳大拉西亚": "Australasia",
    "高收入": "High-income",
    "高收入亚太": "High-income Asia Pacific",
    "高收入北美": "High-income North America",
    "加勒比": "Caribbean",
    "安第斯拉丁美洲": "Andean Latin America",
    "拉丁美洲中部": "Central Latin America",
    "拉丁美洲南部": "Southern Latin America",
    "热带拉丁美洲": "Tropical Latin America",
    "拉丁美洲和加勒比": "Latin America and Caribbean",
    "北非和中东": "North Africa and Middle East",
    "撒哈拉以南非洲": "Sub-Saharan Africa",
    "撒哈拉以南非洲中部": "Central Sub-Saharan Africa",
    "撒哈拉以南非洲东部": "Eastern Sub-Saharan Africa",
    "撒哈拉以南非洲南部": "Southern Sub-Saharan Africa",
    "撒哈拉以南非洲西部": "Western Sub-Saharan Africa",
    "中华人民共和国": "China",
    "中国台湾": "Taiwan",
    "大韩民国": "Republic of Korea",
    "朝鲜民主主义人民共和国": "Democratic People's Republic of Korea",
    "老挝人民民主共和国": "Lao People's Democratic Republic",
    "文莱达鲁萨兰国": "Brunei Darussalam",
    "俄罗斯联邦": "Russian Federation",
    "美利坚合众国": "United States of America",
    "刚果民主共和国": "Democratic Republic of the Congo",
    "巴勒斯坦": "Palestine",
}


def is_chinese(text: str) -> bool:
    return not text.isascii() and bool(re.search("[\u3400-\u9fff]", text))


def english(label: str, text: str) -> str:
    """A measure, metric, sex, age or cause in English. Anything unknown is left as it is.

    >>> [english("age", text) for text in ("5岁以下", "10-14岁", ">95岁", "0-6 天", "全部")]
    ['<5', '10-14', '95+', '0-6 days', 'All ages']
    """
    if not is_chinese(text):
        return text
    plain = re.sub(r"\s|\([A-Za-z]+\)", "", text)
    for old, new in _AGE_WORDS if label == "age" else ():
        plain = re.sub(old, new, plain)
    return _ENGLISH[label].get(plain, text if is_chinese(plain) else plain)


def place(name: str) -> int | str | None:
    """A country's id, or another location's English name.

    >>> place("中国"), place("中高 SDI"), place("东亚地区"), place("湖南")
    (6, 'High-middle SDI', 'East Asia', None)
    """
    plain = _plain(name)
    if match := re.fullmatch(r"(.+?)等?(?:sdi|社会人口学?指数)", plain):
        return _SDI_LEVELS.get(match[1])
    return _PLACES.get(plain) or _countries().get(plain)


def _plain(name: str) -> str:
    return re.sub(r"\W", "", name.lower()).removesuffix("地区")


@cache
def _countries() -> dict[str, int]:
    from babel import Locale
    from babel.core import get_global

    two_letters = get_global("territory_aliases")
    return {
        _plain(names[two_letters[iso3][0]]): int(location_id)
        for names in (Locale.parse(script).territories for script in ("zh_Hant", "zh_Hans"))
        for location_id, iso3 in locations.countries()["iso3"].items()
    }
