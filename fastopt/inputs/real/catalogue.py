"""Where each real instance comes from, and how it is made."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from fastopt.inputs.real import recipes
from fastopt.inputs.real.downloads import RemoteFile, clear_drafts, download
from fastopt.support.library import is_real

_log = logging.getLogger(__name__)

_WPI = "INFORMSJoC/2021.0058/068edbe2cdf2dac6bedd6aa998ebe6ae7b2dd817/data"
_PREFLIB = "fleverest/PrefLib-Data/e70f12c3f1ee0dfa6f7974618522df0aa4ce9d91/datasets"
_PERMITS = (
    "jarrett-retz-tech-services/enchantments_lottery/728e1982ac3920daceb4432da82da8439f266537"
)
_SATNET = "edwinytgoh/satnet/3e78e56eca1fcd4001c55e7491e6e3eb542e350a/data"
_CHECK_INS = (
    "yingtaoluo/Spatial-Temporal-Attention-Network-for-POI-Recommendation/"
    "8b82f2840e7f435a25398e1d42a835fc4129a4e2/data"
)
_TWEETS = "RodolfoViana/MovieTweetings/004a80f1b271e900eea5a5e4b8b7ac6111db8095/snapshots"
_YELP = "masoudmansoury/yelp_core40/88bb70f8226c748ecac1c4665faf27fe3e8fb7a5"


class Source(NamedTuple):
    files: list[RemoteFile]
    recipe: Callable[..., recipes.Parts]
    """Makes the instance's parts from the path of each file."""
    licence: str
    citation: str


def _wpi(year: int, ratings: str, capacities: str) -> Source:
    folder = f"{_WPI}/IQP{year}-{year + 1}"
    return Source(
        [
            RemoteFile(f"{folder}/student_preference.csv", ratings),
            RemoteFile(f"{folder}/project_capacity.csv", capacities),
        ],
        recipes.as_they_are,
        "MIT",
        "Wiratchotisatian, Atef Yekta and Trapp, INFORMS Journal on Computing, "
        "doi:10.1287/ijoc.2022.1237",
    )


def _glasgow(number: int, sha256: str) -> Source:
    return Source(
        [RemoteFile(f"{_PREFLIB}/00038 - project/00038-{number:08}.soi", sha256)],
        recipes.one_seat_each,
        "GPL-3.0, that of the repository",
        "Kwanashie, Irving, Manlove and Sng, IWOCA 2014; PrefLib series 00038, donated by David "
        "Manlove",
    )


SOURCES = {
    "wpi-2017": _wpi(
        2017,
        "027a2adbe33fa6d15f7d35b284076e2c5f3496f6444b5895c01b8cee632d8d3f",
        "1168f6aff6c710d0649719db9f2696ef0cf552caca8cf2bc98e768d29bf5527f",
    ),
    "wpi-2018": _wpi(
        2018,
        "21a87e1449a7d3e145a58b1ae5127bd26b68393d3b73570d26d1cf93dd51fbaf",
        "a17977a7017b45330fc47d29acd434daf1909c329c4d0153915f96bc501993ca",
    ),
    "wpi-2019": _wpi(
        2019,
        "9028acd77bbe51ce67e55208a5cf74ae2d7fbb66fdb28ebf6cb0359349611ef5",
        "6fa8094137b1fd65fe3ba7a70e09af36ffdbc2b6f549042c3140fae4bdc36c71",
    ),
    "glasgow-2007": _glasgow(1, "70f11650793e16376548cde987a807cad0bec277d3272018f1b263fa660624b6"),
    "glasgow-2013": _glasgow(7, "f19e39441478b61a058098521522d02a4ff53af6c59f1dc26a3d70284470e936"),
    "enchantments-2020": Source(
        [
            RemoteFile(
                f"{_PERMITS}/2020/2020_results.csv",
                "c0c5117900ea89e3aea07bf6bcb9e5cbddf882305464f0f6ed245f6f1137b7ee",
            )
        ],
        recipes.permit_lottery,
        "MIT, that of the repository",
        "the US Forest Service's results of the 2020 permit lottery for the Enchantments, as "
        "collected by Jarrett Retz",
    ),
    "satnet-2018": Source(
        [
            RemoteFile(
                f"{_SATNET}/problems.json",
                "8ea0ef080729cd51867744b095f59f856b2cb6acb7e564b9b8fb9c5721833f98",
            ),
            RemoteFile(
                f"{_SATNET}/maintenance.csv",
                "c4facfae8ece7c25c794d255a5a0bb358061ed193461410a3d3e569fa06dff6c",
            ),
        ],
        recipes.antenna_requests,
        "MIT by the package's metadata, with no licence file",
        "Goh and others, SatNet: A Benchmark for Satellite Scheduling Optimization; the requests "
        "are those of NASA's Deep Space Network",
    ),
    "foursquare-nyc": Source(
        [
            RemoteFile(
                f"{_CHECK_INS}/NYC.npy",
                "9e28b974a52d233e201ff9e82e1c076818c90b1e8f25f4ef93daaf1d7e8ddf55",
            )
        ],
        recipes.check_ins,
        "none is stated",
        "Yang, Zhang, Zheng and Yu 2015, in the subset of Luo, Liu and Liu 2021",
    ),
    "movietweetings": Source(
        [
            RemoteFile(
                f"{_TWEETS}/100K/ratings.dat",
                "c0dd868c2632d10002ebc928ddc5345f33adeaa59eca52c2941c26a2c5e36fd6",
            )
        ],
        recipes.tweeted_ratings,
        "MIT",
        "Dooms, De Pessemier and Martens 2013; the 100K snapshot of MovieTweetings",
    ),
    "yelp-core40": Source(
        [
            RemoteFile(
                f"{_YELP}/ratings.txt",
                "512703fd226bf2da05a3a145d87ac512125bd8031fb6c773881d3d413f37eb5d",
            )
        ],
        recipes.predicted,
        "none is stated, so Yelp's terms apply",
        "Mansoury, Mobasher, Burke and Pechenizkiy, RecSys workshop RMSE 2019; a sample of round "
        "12 of the Yelp Challenge",
    ),
}


def files_of(name: str) -> list[Path]:
    """The paths of a real instance's files in the cache. Missing ones are downloaded first."""
    source = SOURCES[name]
    missing = [file for file in source.files if not file.is_cached]
    if missing:
        owner, repository, commit, _ = missing[0].path.split("/", 3)
        _log.warning(
            "Fetching %s, from %s/%s on GitHub at commit %s. Licence: %s. Please cite %s.",
            name,
            owner,
            repository,
            commit[:7],
            source.licence,
            source.citation,
        )
    for file in missing:
        download(file)
    for file in source.files:
        clear_drafts(file)
    return [file.local for file in source.files]


def real_parts(folder: Path | None) -> recipes.Parts:
    """The parts of the real instance in this folder. Any other folder has none."""
    if folder is None or not is_real(folder):
        return {}
    return SOURCES[folder.name].recipe(*files_of(folder.name))
