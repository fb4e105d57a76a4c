"""Every way through a decision tree, with the ways of leaving it, and what each is called."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from healthprio.exchange.live.decisions import Decision
from healthprio.exchange.live.expressions import Expression
from healthprio.exchange.live.findings import FindingChances, Seen
from healthprio.exchange.live.group_care import GroupCare
from healthprio.exchange.live.losses import LossesSheet
from healthprio.formatting import listed
from healthprio.frontiers.model import Tests
from healthprio.plans.paths import Loss
from healthprio.presentation.names import capitalised

_LOSS_WORDS = {
    Loss.DECLINED: "declines {}",
    Loss.DIED: "dies of {}",
    Loss.NOT_BACK: "does not return after {}",
    Loss.NOT_TAKEN: "does not take {}",
}


@dataclass(frozen=True)
class CarePath:
    """What happens to a patient from the start to a treatment, or to death from a test."""

    stages: tuple[Tests, ...] = ()  # those that the patient has, and so pays for
    seen: Seen = ()  # the results that are acted on
    shares: tuple[Expression, ...] = ()  # their product is the share that loss leaves on this path
    treatment: int | None = None  # the one taken. None for a patient who dies
    leaving: str = ""  # how the patient leaves the plan, such as "declines Xpert"

    def text(self, care: GroupCare, findings: FindingChances) -> str:
        """Such as “D-dimer positive, Ultrasound negative: No treatment”."""
        steps = [findings.names(care.tests[test]).text(results) for test, results in self.seen]
        if self.leaving:
            steps.append(self.leaving if steps else capitalised(self.leaving))
        course = ", ".join(steps) or "No test"
        if self.treatment is None:
            return course
        return f"{course}: {care.treatments[self.treatment].entered.name}"


def care_paths(first: Decision | int, care: GroupCare, losses: LossesSheet) -> Iterator[CarePath]:
    """In each state their chances add up to 1. Those who leave at a stage follow those who go on."""

    def onward(path: CarePath, step: Decision | int) -> Iterator[CarePath]:
        if isinstance(step, int):
            yield from treated(path, step)
            return
        shares = losses.of_stage(care, step.tests)
        tested = replace(path, stages=(*path.stages, step.tests))
        staying = (*path.shares, shares.retention)
        for fork in step.forks:
            seen = (*path.seen, *zip(step.tests, fork.results, strict=True))
            yield from onward(CarePath(tested.stages, seen, staying), fork.then)
        for loss, share in shares.lost.items():
            names = listed([care.tests[test].entered.name for test in step.tests])
            yield replace(
                path if loss is Loss.DECLINED else tested,
                shares=(*path.shares, share),
                treatment=None if loss is Loss.DIED else care.baseline,
                leaving=_LOSS_WORDS[loss].format(names),
            )

    def treated(path: CarePath, treatment: int) -> Iterator[CarePath]:
        uptake = losses.taking(care, treatment)
        yield CarePath(path.stages, path.seen, (*path.shares, uptake), treatment)
        if not uptake.equals_constant(1):
            leaving = _LOSS_WORDS[Loss.NOT_TAKEN].format(care.treatments[treatment].entered.name)
            yield CarePath(path.stages, path.seen, (*path.shares, 1 - uptake), care.baseline, leaving)

    return onward(CarePath(), first)
