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
    accuracy, common_offset
        The default spread of a sensor's offset, as a multiple of its noise, and that of an offset
        which all sensors share, as a multiple of their own.
    placement
        That of a sensor's place, as a share of the diagonal of the charge's section.
    reach, kink
        A sensor may be across the front within so many of those spreads, where the gradient jumps
        by about the second share.
    lag, heater_lag, sensor_lag
        That of a lag is the first share of it, and at least the others' share of the period.
    initial
        That of the initial temperature far from the front, as a share of the temperature range.
    fault_size
        That of a sensor's jump, and of its drift over the horizon, as such a share.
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
    jump
        A load that comes at once makes a few large misfits, so in that rms none counts as more.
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
    accuracy: float = 10.0
    common_offset: float = 0.5
    placement: float = 0.005
    reach: float = 3.0
    kink: float = 0.5
    lag: float = 0.5
    heater_lag: float = 0.5
    sensor_lag: float = 0.25
    initial: float = 0.03
    fault_size: float = 0.2
    least_noise: float = 1e-4
    gate: float = 100.0
    window: int = 20
    unexplained: float = 3.0
    jump: float = 6.0
    implausible: float = 5.0
    least_spread: float = 1e-6
    unseen: float = 0.25
    involved: float = 0.1
    least_temperature: float = 1e-5
    least_share: float = 1e-3
    remake: float = 0.25


@dataclass(frozen=True)
class WatchOptions:
    """How a filter judges its sensors. Odds are natural logarithms.

    Attributes
    ----------
    burst, burst_odds
        In any sample a noise may have had so many times its variance, at these odds.
    jump_odds, drift_odds
        The prior odds of a sensor's jump, and of its drift.
    sudden_odds, conviction
        A sensor is left out at once for a jump with these odds, and else at this probability,
        once it is named.
    least_fault, model_error
        An error counts as a whole fault from the first multiple of the sensor's noise, plus the
        second of its deviation from the reference. Below that it counts by the square of its share.
    named
        It is named beyond this probability.
    renewal_odds
        A drift that the readings have made so much less likely gets a new onset.
    most_odds, fitting
        A sensor that is left out is never taken for more surely wrong than the first. Its odds fall
        while its readings lie within the second, in standard deviations.
    excused
        To that standard deviation is added this share of the least fault.
    ignored_repeats, stuck_repeats, stuck_move
        A reading that has been repeated so often is not used. After the second number of repeats it
        is stuck, if its prediction has moved by the third times its noise and its resolution.
    """

    burst: float = 100.0
    burst_odds: float = -4.0
    jump_odds: float = -18.0
    drift_odds: float = -10.0
    sudden_odds: float = 5.0
    conviction: float = 0.99
    least_fault: float = 20.0
    model_error: float = 0.15
    named: float = 0.5
    renewal_odds: float = -2.0
    most_odds: float = 20.0
    fitting: float = 2.0
    excused: float = 0.25
    ignored_repeats: int = 2
    stuck_repeats: int = 5
    stuck_move: float = 5.0


@dataclass(frozen=True)
class MarginOptions:
    """What a loop from sensors must bear, and how that is found.

    Attributes
    ----------
    strengths, delay
        It must bear heaters of these strengths, with and without so many samples of delay.
    times
        It is frozen at so many even times, and at a few more soon after the start.
    growth, horizons
        A mode may grow by so many e-folds over the horizon. That is read off after so many.
    softening, rounds
        Where it fails, the commands' slowness grows by this factor, so many times at most.
    weaker, stronger, later
        The strengths and delays that are tried for the report.
    """

    strengths: tuple[float, float] = (0.6, 1.5)
    delay: int = 1
    times: int = 16
    growth: float = 1.0
    horizons: int = 8
    softening: float = 2.0
    rounds: int = 12
    weaker: tuple[float, ...] = (0.8, 0.6, 0.4, 0.2)
    stronger: tuple[float, ...] = (1.2, 1.5, 2.0, 3.0)
    later: tuple[int, ...] = (1, 2, 3)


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
    of_offset
        Where that is more, the bound may be this share of the spread of the sensors' offsets.
    false_growth
        A mode of the reduced model that grows faster than this over the period is an artefact.
    first_intervals, interpolation
        The sampled model is computed at the ends of so many intervals. These are halved until
        straight lines miss each of its columns by less than the second, relatively.
    knots
        No interval is shorter than the horizon over this. Gains and sensors have so many.
    tabled
        The reference's tables keep within this share of a reading's noise and an input's jitter.
    restarts
        For a start during the run, the horizon is cut into so many spans, each with its prior.
    """

    frozen_times: int = 9
    frozen_on_chain: int = 36
    fastest: float = 50.0
    input_size: float = 5.0
    output_accuracy: float = 1e-4
    tolerance: float = 0.003
    of_offset: float = 0.01
    false_growth: float = 0.3
    first_intervals: int = 8
    interpolation: float = 5e-3
    knots: int = 100
    tabled: float = 0.03
    restarts: int = 6


@dataclass(frozen=True)
class FeedbackOptions:
    """How a feedback is designed and evaluated.

    Attributes
    ----------
    lifted_values
        The gains of so many times × vertices are put in terms of the plant's state at once.
    beyond_end
        The cost of a feedback from sensors goes on for this share of the horizon after its end.
    handover
        After a hold, each sample keeps this share of the inputs' offset from those wanted.
    """

    lifted_values: int = 120_000
    beyond_end: float = 0.5
    handover: float = 0.9


FEEDBACK = FeedbackOptions()
FILTER = FilterOptions()
MARGINS = MarginOptions()
REDUCTION = ReductionOptions()
WATCH = WatchOptions()


@dataclass(frozen=True)
class SpreadOptions:
    """A closed loop's spread is predicted at so many times, on so many of the plan's meshes."""

    times: int = 41
    meshes: int = 8


SPREADS = SpreadOptions()
