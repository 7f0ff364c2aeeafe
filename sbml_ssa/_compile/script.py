"""What the driver needs to know of a model besides its channels: tables that name segments of the tape."""

from sbml_ssa._native.struct import Flags, Floats, Indices, Struct

DELAY, PRIORITY, VALUES, FACTORS, SEGMENTS_AN_EVENT = range(5)  # an event's segments, from its first
INITIALLY_TRUE, PERSISTENT, VALUES_FROM_TRIGGER_TIME, ENDS_RUN = 1, 2, 4, 8
IS_COUNT, IS_DRAWN = 1, 2
DEGREE = 4  # of the polynomial in time that stands for an integrated variable


class Events(Struct):
    triggers: int  # results: each trigger, then each watched expression
    first_segment: int
    flags: Flags
    target_start: Indices
    target_slot: Indices
    target_flags: Flags
    most_targets: int


class Crossings(Struct):
    """The comparisons with time in them, whose changes the driver must find."""

    thresholds: int  # results: what time is compared with directly
    equal_is_after: Flags  # for each of those: 0 if it changes just after, 1 if on the dot, 2 if both
    first_searched: int  # one segment for each other comparison; results: always true, ever true
    searched: int
    probe_start: int  # slots for the ends of the interval that those segments bound over
    probe_end: int


class Windows(Struct):
    """The channels whose rates depend on time; see timed.py."""

    sure_channel: Indices
    first_segment: int  # one for each; results: the rate, its sure part, its doubtful part
    totals: int  # results: the doubtful total, the least true rate, the true total
    start: int  # slots
    end: int
    doubt: int


class Flows(Struct):
    """Rate rules. A variable's slot holds its value at the anchor time, from which a polynomial goes on."""

    slot: Indices
    coefficient: Indices  # DEGREE slots for each
    is_linear: Flags
    anchor: int  # a slot
    values: int  # results: each variable at the present time
    switches: int  # sets the slots of the comparisons that the slopes read, which stay as they are for a step
    slopes: int
    drives: int  # results: each part of a slope that depends on time and straight lines alone
    drive_bounds: int  # results: the two bounds of each of those, between the probes
    # Dormand and Prince's tableau and its dense output; empty if all are linear.
    stage_times: Floats
    stage_weights: Floats
    error_weights: Floats
    dense_weights: Floats


class Script(Struct):
    derived: int  # the segment that computes all that channels read and is constant between stops
    is_plain: int  # nothing but firings ever happens
    variable_end: int
    gain: Floats  # by slot of a count: the most that one firing adds
    events: Events
    crossings: Crossings
    windows: Windows
    flows: Flows
