"""Takes runs one after another through any method."""

from sbml_ssa._driver.course import GO, SLICE_OVER, Course
from sbml_ssa._native.calls import call_int
from sbml_ssa._native.jit import kernel


@kernel
def run_single(course: Course, resume: int, advance: int, state: int, budget: int) -> int:
    """`resume`, `advance` and `state` are addresses."""
    run = course.run
    run.budget = budget
    while run.budget > 0:
        code = call_int(resume, (course,))
        if code != GO:
            return code
        before = run.budget = max(run.budget, 1)
        course.status = call_int(advance, (run, state))
        course.work += before - run.budget
        run.budget -= 2
    return SLICE_OVER
