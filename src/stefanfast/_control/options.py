"""The tuning numbers of feedback. None has a unit, and none is meant for users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FilterOptions:
    """What a filter assumes where the case is silent, and when it distrusts a reading.

    Attributes
    ----------
    jitter
        The default noise of all inputs together, as a share of the heat that the body typically
        conducts. It stands for the linear model's own error, which grows with the inputs' changes.
    least_noise
        No reading counts as better than this share of the temperature range, since the model
        is not.
    gate
        A reading further from the prediction than the temperature range plus so many of its
        noise's standard deviations is from a broken sensor, and is skipped.
    least_spread
        The spread of the front is given as at least this share of the domain's size.
    window, unexplained
        A sensor gets a warning if its misfit over so many samples has this rms.
    jump, outlier
        A load that comes at once makes a few large misfits, so in that rms none counts as more
        than the first. A single one gets a warning only beyond the second.
    implausible
        A constant that a log puts so many of its spreads from the case's value gets a warning.
    unseen, involved
        A combination of constants is unseen if the readings leave more than the first share of
        its variance. Constants with more than the second share in such combinations are named.
    least_temperature, least_share
        The filter for logs drops a direction of its covariance if that is below the first share of
        the temperature range, and below the second of each unknown's size.
    remake
        It makes its plant again when a constant has moved by this share of its spread.
    """

    jitter: float = 0.02
    least_noise: float = 1e-4
    gate: float = 100.0
    window: int = 20
    unexplained: float = 3.0
    jump: float = 6.0
    outlier: float = 25.0
    implausible: float = 5.0
    least_spread: float = 1e-6
    unseen: float = 0.25
    involved: float = 0.1
    least_temperature: float = 1e-5
    least_share: float = 1e-3
    remake: float = 0.25


@dataclass(frozen=True)
class ReductionOptions:
    """How the model is made small.

    Attributes
    ----------
    frozen_times
        At how many times the Gramians are taken.
    frozen_on_chain
        On a mesh of a chain, which deforms as much in less time, their spacing is the horizon
        over this.
    fastest
        The fastest rate that they resolve, times the period.
    input_size
        A typical change of an input, in units of its jitter.
    output_accuracy
        The controlled outputs count as sensors with this noise, relative to the temperature range.
        It is that of the best sensor, since a firm regulator answers to a far smaller shift of the
        front than a thermocouple shows.
    tolerance
        For the error bound, in units of the sensors' noise, with all inputs of typical size.
        The error at a single time can be ten times the bound, which is for the mean Gramians.
    false_growth
        A mode of the reduced model that grows faster than this over the period is an artefact.
    first_intervals, interpolation
        The sampled model is computed at the ends of so many intervals. These are halved until
        straight lines miss each of its columns by less than the second, relatively.
    """

    frozen_times: int = 9
    frozen_on_chain: int = 36
    fastest: float = 50.0
    input_size: float = 5.0
    output_accuracy: float = 1e-4
    tolerance: float = 0.003
    false_growth: float = 0.3
    first_intervals: int = 8
    interpolation: float = 5e-3


@dataclass(frozen=True)
class FeedbackOptions:
    """How a state feedback is evaluated.

    Attributes
    ----------
    lifted_values
        The gains of so many times × vertices are put in terms of the plant's state at once.
    """

    lifted_values: int = 120_000


FEEDBACK, FILTER, REDUCTION = FeedbackOptions(), FilterOptions(), ReductionOptions()
