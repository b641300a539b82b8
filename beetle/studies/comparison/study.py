"""A comparison of campaigns: their labels, what differs between them, and the contrasts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from beetle.errors import InputError
from beetle.studies.campaign.statistics import CONFIDENCE
from beetle.studies.campaign.stored import Stored, read_campaign
from beetle.studies.comparison.pairing import Contrast, contrasts
from beetle.text import printable

MAX_CAMPAIGNS = 8
METHOD = (
    "Flights are paired by scenario, seed and drawn plant. Each difference is the campaign's minus "
    f"the baseline's, with a {CONFIDENCE:.0%} confidence interval. A rate is of all pairs, with "
    "Tango's score interval and McNemar's exact test. A metric is the mean of the pairs in which "
    "both flights completed, with Student's paired t interval and test. Nothing is corrected for "
    "the number of comparisons."
)


@dataclass(frozen=True)
class Comparison:
    campaigns: dict[str, Stored]  # by label; the first is the baseline
    contrasts: list[Contrast]
    warnings: list[str]

    @property
    def baseline(self) -> str:
        return next(iter(self.campaigns))


def compare(folders: Sequence[Path], labels: Sequence[str] = ()) -> Comparison:
    """Raises InputError, also if a campaign has no pair with the baseline."""
    if len(folders) > MAX_CAMPAIGNS:
        raise InputError(f"at most {MAX_CAMPAIGNS} campaigns can be compared, not {len(folders)}")
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise InputError("a campaign is named twice; give each one once")
    campaigns = dict(zip(_labels(folders, labels), map(read_campaign, folders), strict=True))
    found = contrasts(campaigns)
    baseline, *others = campaigns
    for label in others:
        matches = [(c.scenario, m) for c in found if c.campaign == label for m in c.matches]
        if all(match.unpaired for _, match in matches):
            scenario, match = max(matches, key=lambda one: bool(one[1].baseline and one[1].other))
            raise InputError(
                printable(
                    f"no flight of {label} pairs with one of {baseline} ({scenario}, seed "
                    f"{match.seed}: {match.unpaired}); fly both with the same scenarios, --seed "
                    "and ranges"
                )
            )
    return Comparison(campaigns, found, list(_warnings(campaigns)))


def _labels(folders: Sequence[Path], given: Sequence[str]) -> list[str]:
    if given:
        labels = [printable(label).strip() for label in given]
        if not (len(labels) == len(set(labels)) == len(folders) and all(labels)):
            raise InputError(f"--label: give {len(folders)} different ones, one for each campaign")
        return labels
    for labels in ([folder.resolve().name for folder in folders], list(map(str, folders))):
        if len(set(shown := list(map(printable, labels)))) == len(folders):
            return shown
    raise InputError("the campaigns' names cannot be told apart; give each a --label")


def _warnings(campaigns: Mapping[str, Stored]) -> Iterator[str]:
    (baseline, first), *others = campaigns.items()
    for label, other in others:
        ours, theirs = _surroundings(first), _surroundings(other)
        if keys := [key for key in ours if ours[key] != theirs[key]]:
            yield (
                f"{label} and {baseline} differ in their {' and '.join(keys)}. Their pairs share "
                "the seed and the draws, but not that, and each difference includes its effect."
            )
    for label, one in campaigns.items():
        if (flown := len(one.outcomes)) < one.planned:
            yield f"{label} is unfinished: {flown} of {one.planned} flights are flown."
        if lost := sum(outcome.lost for outcome in one.outcomes.values()):
            yield f"Flights of {label} with no result, counted as failed: {lost}."
    codes = {o.code for one in campaigns.values() for o in one.outcomes.values() if not o.lost}
    if len(codes) > 1:
        yield f"{len(codes)} versions of beetle's source flew these flights."


def _surroundings(campaign: Stored) -> dict[str, object]:
    """The settings that are not the controller's."""
    settings = campaign.settings
    sets = [text for text in settings["set"] if not text.lstrip().startswith("tuning.")]
    named = {key: settings.get(key) for key in ("backend", "plant", "robot")}
    return {**named, "--set values": sorted(sets)}
