"""The answer to "did learning help?"."""

import json
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Comparison:
    """A learned layer's accuracy on held-out samples, beside its controls' and a linear model's.

    It prints as a small table and a sentence. Accuracies are from 0 to 1.

    Attributes
    ----------
    accuracy, accuracy_interval
        That of the learned layer, and its 95% interval.
    control, control_accuracy
        The best control ("samples", "start" or "random"), and its accuracy.
    controls
        The accuracy of every control that was scored, the best first.
    linear_accuracy
        That of logistic regression.
    margin, noise
        The learned layer's lead over the best control, and two standard errors of that.
    verdict
        "helped", "within_noise" or "hurt".
    scored_samples
        The number of held-out samples.
    """

    accuracy: float
    accuracy_interval: tuple[float, float]
    control: str
    control_accuracy: float
    controls: dict[str, float]
    linear_accuracy: float
    margin: float
    noise: float
    verdict: str
    scored_samples: int
    summary: str = field(repr=False)

    def __str__(self) -> str:
        return self.summary


def comparison_of(report: str, summary: str) -> Comparison:
    found = json.loads(report)
    return Comparison(
        accuracy_interval=tuple(found["accuracy_interval"]),
        control=found["control"]["control"],
        control_accuracy=found["control"]["accuracy"],
        controls={score["control"]: score["accuracy"] for score in found["controls"]},
        summary=summary,
        **{key: found[key] for key in ("accuracy", "linear_accuracy", "margin", "noise", "verdict", "scored_samples")},
    )
